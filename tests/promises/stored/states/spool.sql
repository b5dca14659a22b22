BEGIN TRANSACTION;
CREATE TABLE commits (number INTEGER PRIMARY KEY, outline TEXT, samples BLOB);
INSERT INTO "commits" VALUES(1,'[3, 1767225600000, [[], [[0, "a.x"]], [[0, true]]], [[0, 1767225600000, 1767225600000, 1, 36]], [], [[1767225600000, "write", "a.x", "step 0", null, null]], [["computed", "\u0441\u0443\u043c\u0430", "{\"totals\":[[\"total\",4.2]]}"]], [[1767225600000, "a.x.high", "raise", "unacknowledged", "high", true, "{\"at\":0}", null], {"devices": {"b": "c", "c": "b"}, "tags": {}}]]',X'010100000028B52FFD2412910000000500A8DA769B010000CDCCCCCCCCCC1040903F2144');
COMMIT;
