BEGIN TRANSACTION;
CREATE TABLE alarm_transitions (
	id INTEGER NOT NULL, 
	time_ms BIGINT NOT NULL, 
	until_ms BIGINT, 
	alarm VARCHAR(512) NOT NULL, 
	action VARCHAR(32) NOT NULL, 
	state VARCHAR(32) NOT NULL, 
	priority VARCHAR(32) NOT NULL, 
	annunciates BOOLEAN NOT NULL, 
	data TEXT NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0007');
CREATE TABLE api_tokens (
	name_key VARCHAR(255) NOT NULL, 
	name VARCHAR(64) NOT NULL, 
	role VARCHAR(16) NOT NULL, 
	digest VARCHAR(64) NOT NULL, 
	created_ms BIGINT NOT NULL, areas TEXT, 
	PRIMARY KEY (name_key), 
	UNIQUE (digest)
);
CREATE TABLE archive_chunk_data (
	id INTEGER NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "archive_chunk_data" VALUES(1,X'020600000028B52FFD24A85C020034037B000000010401000100E0C086549B0100050002002011111111C13F22222222224AB740000101FF0100010200000000000000090035A70018E3323E65023018CF81699A02061E00172800009F7F9F9F002800000F450F0F00280000000C00000028000000240000003000000101010101002800000304000102280000000101010129000001000101019ADE7FFB');
CREATE TABLE archive_chunks (
	tag_id INTEGER NOT NULL, 
	end_ms BIGINT NOT NULL, 
	start_ms BIGINT NOT NULL, 
	data_id BIGINT NOT NULL, 
	kind VARCHAR(8) NOT NULL, 
	count INTEGER NOT NULL, 
	good_count INTEGER NOT NULL, 
	good_ms BIGINT NOT NULL, 
	min DOUBLE, 
	min_ms BIGINT, 
	max DOUBLE, 
	max_ms BIGINT, 
	mean DOUBLE, 
	first DOUBLE, 
	last DOUBLE, 
	PRIMARY KEY (tag_id, end_ms)
)
 WITHOUT ROWID

;
INSERT INTO "archive_chunks" VALUES(0,1767254472001,1766649676000,1,'float',6,5,604796001,5.96213333333333321203e+03,1767254464000,5.96266666666666696975e+03,1766649680000,5.96266665961150556544e+03,5.96253333333333284836e+03,NULL);
CREATE TABLE archive_expired (
	tag_id INTEGER NOT NULL, 
	end_ms BIGINT NOT NULL, 
	data_id BIGINT NOT NULL, 
	start_ms BIGINT NOT NULL, 
	kind VARCHAR(8) NOT NULL, 
	count INTEGER NOT NULL, 
	good_count INTEGER NOT NULL, 
	good_ms BIGINT NOT NULL, 
	min DOUBLE, 
	min_ms BIGINT, 
	max DOUBLE, 
	max_ms BIGINT, 
	mean DOUBLE, 
	first DOUBLE, 
	last DOUBLE, 
	outline BLOB, 
	PRIMARY KEY (tag_id, end_ms, data_id)
)
 WITHOUT ROWID

;
CREATE TABLE archive_head (
	id INTEGER NOT NULL, 
	shard INTEGER NOT NULL, 
	start_ms BIGINT NOT NULL, 
	end_ms BIGINT NOT NULL, 
	count INTEGER NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "archive_head" VALUES(1,0,1766649680001,1766649680001,1,X'020100000028B52FFD24169D000068000081D086549B0100020000000100053802CC7D2089');
INSERT INTO "archive_head" VALUES(2,0,1767254484000,1767254488000,2,X'020200000028B52FFD24284101000000050520C06473939378789B9B010100000000CDEFCCEECCEECCEECCEE4A4AB7B740400300000085D288FB');
INSERT INTO "archive_head" VALUES(3,0,1767254488001,1767254488001,1,X'020100000028B52FFD24169D0000680000C17393789B0100030000000100053802624E44A7');
CREATE TABLE archive_progress (
	id INTEGER NOT NULL, 
	last_commit BIGINT NOT NULL, 
	last_chunk BIGINT NOT NULL, 
	alive_ms BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "archive_progress" VALUES(1,6,1,1767254488000);
CREATE TABLE archive_sizes (
	time_ms BIGINT NOT NULL, 
	size_bytes BIGINT NOT NULL, 
	PRIMARY KEY (time_ms)
);
CREATE TABLE archive_tags (
	id INTEGER NOT NULL, 
	name VARCHAR(512) NOT NULL, 
	recording BOOLEAN NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (name)
);
INSERT INTO "archive_tags" VALUES(0,'meter.water',0);
CREATE TABLE archive_uptime (
	from_ms BIGINT NOT NULL, 
	to_ms BIGINT NOT NULL, 
	PRIMARY KEY (from_ms)
);
CREATE TABLE events (
	id INTEGER NOT NULL, 
	time_ms BIGINT NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	source VARCHAR(512) NOT NULL, 
	message TEXT NOT NULL, 
	user_name VARCHAR(512), message_data TEXT, 
	PRIMARY KEY (id)
);
CREATE TABLE sessions (
	digest VARCHAR(64) NOT NULL, 
	user_key VARCHAR(255) NOT NULL, 
	expires_ms BIGINT NOT NULL, stamp VARCHAR(64), 
	PRIMARY KEY (digest), 
	FOREIGN KEY(user_key) REFERENCES users (name_key) ON DELETE CASCADE
);
CREATE TABLE states (
	kind VARCHAR(32) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	value TEXT NOT NULL, 
	PRIMARY KEY (kind, name)
);
INSERT INTO "states" VALUES('clock','1','{"number":1,"from_ms":1767254460000,"to_ms":1767254472000,"step_ms":null,"doubt":null,"confirmed":false}');
INSERT INTO "states" VALUES('clock','2','{"number":2,"from_ms":1766649672000,"to_ms":1766649680000,"step_ms":-604800000,"doubt":"behind","confirmed":false}');
INSERT INTO "states" VALUES('clock','3','{"number":3,"from_ms":1767254480000,"to_ms":1767254488000,"step_ms":604800000,"doubt":null,"confirmed":false}');
CREATE TABLE users (
	name_key VARCHAR(255) NOT NULL, 
	name VARCHAR(64) NOT NULL, 
	role VARCHAR(16) NOT NULL, 
	password_hash VARCHAR(255) NOT NULL, 
	created_ms BIGINT NOT NULL, language VARCHAR(16), areas TEXT, stamp VARCHAR(64), 
	PRIMARY KEY (name_key)
);
CREATE INDEX archive_head_by_shard ON archive_head (shard, end_ms);
CREATE INDEX events_by_time ON events (time_ms, id);
CREATE VIEW tag_summaries AS 
SELECT t.name AS tag, s.start_ms, s.end_ms, s.count AS samples, s.good_count AS good_samples,
    s.good_ms, s.min AS min_value, s.max AS max_value, s.mean AS mean_value
FROM archive_chunks s JOIN archive_tags t ON t.id = s.tag_id
UNION ALL
SELECT t.name AS tag, s.start_ms, s.end_ms, s.count AS samples, s.good_count AS good_samples,
    s.good_ms, s.min AS min_value, s.max AS max_value, s.mean AS mean_value
FROM archive_expired s JOIN archive_tags t ON t.id = s.tag_id;
CREATE INDEX alarm_transitions_by_time ON alarm_transitions (time_ms);
CREATE INDEX alarm_transitions_by_end ON alarm_transitions (until_ms, alarm);
COMMIT;
