BEGIN TRANSACTION;
CREATE TABLE commits (number INTEGER PRIMARY KEY, outline TEXT, samples BLOB);
INSERT INTO "commits" VALUES(25,'[2, 1767229200000, [[], [], [[3, true]]], [[0, 1767229200000, 1767229200000, 1, 36]], [], [[1767229200000, "error", "archive", "History waits, as the database fails: it is too slow", null, "[\"History waits, as the database fails: {reason}\",{\"reason\":[\"it is too slow\",{}]}]"]]]',X'010100000028B52FFD24129100000303809611779B01000007000000000000001E650E62');
COMMIT;
