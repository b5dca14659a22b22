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
	data TEXT NOT NULL, checksum BIGINT, 
	PRIMARY KEY (id)
);
INSERT INTO "alarm_transitions" VALUES(1,1797741613952,1797741615467,'computed.limit.high','raise','unacknowledged','high',1,'{"id":"computed.limit.high","kind":"above","priority":"high","message":"computed.limit is too high","advice":"","area":"Pumps","device":"computed","tag":"computed.limit","unit":"","needs_ack":true,"rule":"above 10","state":"unacknowledged","active":true,"raised_ms":1797741613952,"changed_ms":1797741613952,"value":15.0,"limit":10,"detail":"15 is above 10","user":null,"reason":"","shelved_until_ms":null}',4244765703);
INSERT INTO "alarm_transitions" VALUES(2,1797741615467,1797830285141,'computed.limit.high','acknowledge','acknowledged','high',0,'{"id":"computed.limit.high","kind":"above","priority":"high","message":"computed.limit is too high","advice":"","area":"Pumps","device":"computed","tag":"computed.limit","unit":"","needs_ack":true,"rule":"above 10","state":"acknowledged","active":true,"raised_ms":1797741613952,"changed_ms":1797741615467,"value":15.0,"limit":10,"detail":"15 is above 10","user":"operator1","reason":"","shelved_until_ms":null}',2368012277);
INSERT INTO "alarm_transitions" VALUES(3,1797830285141,1797830285141,'computed.limit.high','clear','normal','high',0,'{"id":"computed.limit.high","kind":"above","priority":"high","message":"computed.limit is too high","advice":"","area":"Pumps","device":"computed","tag":"computed.limit","unit":"","needs_ack":true,"rule":"above 10","state":"normal","active":false,"raised_ms":1797741613952,"changed_ms":1797830285141,"value":15.0,"limit":10,"detail":"15 is above 10","user":null,"reason":"","shelved_until_ms":null,"messages":{"message":null,"advice":null,"rule":"[\"{p0}\",{\"p0\":[\"{p0} {p1}\",{\"p0\":[\"above\",{}],\"p1\":\"10\"}]}]","detail":null}}',2533931641);
INSERT INTO "alarm_transitions" VALUES(4,1797830285162,1797830285170,'computed.limit.high','raise','unacknowledged','high',1,'{"id":"computed.limit.high","kind":"above","priority":"high","message":"computed.limit is too high","advice":"","area":"Pumps","device":"computed","tag":"computed.limit","unit":"","needs_ack":true,"rule":"above 10","state":"unacknowledged","active":true,"raised_ms":1797830285162,"changed_ms":1797830285162,"value":15.0,"limit":10,"detail":"15 is above 10","user":null,"reason":"","shelved_until_ms":null,"messages":{"message":"[\"{subject} is too high\",{\"subject\":\"computed.limit\"}]","advice":null,"rule":"[\"{p0}\",{\"p0\":[\"{p0} {p1}\",{\"p0\":[\"above\",{}],\"p1\":\"10\"}]}]","detail":"[\"{value} is {side} {limit}\",{\"value\":[\"{value:.10g}\",{\"value\":15.0}],\"side\":[\"above\",{}],\"limit\":\"10\"}]"}}',366094735);
INSERT INTO "alarm_transitions" VALUES(5,1797830285170,NULL,'computed.limit.high','acknowledge','acknowledged','high',0,'{"id":"computed.limit.high","kind":"above","priority":"high","message":"computed.limit is too high","advice":"","area":"Pumps","device":"computed","tag":"computed.limit","unit":"","needs_ack":true,"rule":"above 10","state":"acknowledged","active":true,"raised_ms":1797830285162,"changed_ms":1797830285170,"value":15.0,"limit":10,"detail":"15 is above 10","user":"operator1","reason":"","shelved_until_ms":null,"messages":{"message":"[\"{subject} is too high\",{\"subject\":\"computed.limit\"}]","advice":null,"rule":"[\"{p0}\",{\"p0\":[\"{p0} {p1}\",{\"p0\":[\"above\",{}],\"p1\":\"10\"}]}]","detail":"[\"{value} is {side} {limit}\",{\"value\":[\"{value:.10g}\",{\"value\":15.0}],\"side\":[\"above\",{}],\"limit\":\"10\"}]"}}',2773545271);
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0008');
CREATE TABLE api_tokens (
	name_key VARCHAR(255) NOT NULL, 
	name VARCHAR(64) NOT NULL, 
	role VARCHAR(16) NOT NULL, 
	digest VARCHAR(64) NOT NULL, 
	created_ms BIGINT NOT NULL, areas TEXT, 
	PRIMARY KEY (name_key), 
	UNIQUE (digest)
);
INSERT INTO "api_tokens" VALUES('historian','historian','viewer','0eb4dd7d15080e064d03aa9a4975206f1e4dbccb451f7f970436f4a67262e6e1',1797741611220,NULL);
CREATE TABLE archive_chunk_data (
	id INTEGER NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "archive_chunk_data" VALUES(10,X'010700000028B52FFD2489C401001402610000000104160001005A12C091A2010005F03F0000010A0000000000000000000900602318CC2769203B2096E7C0344D01030F800B30000010A4AD410093300000010CF5010000300000000048000000300000000005000000380000010100010101002900000001010001E99438D1');
INSERT INTO "archive_chunk_data" VALUES(11,X'010700000028B52FFD2489D401003402610000000104160001005A12C091A2010005F03F0000010A14000001000000000000000900800890314B1E200F2080E7C0344D01030F800B30000010A4AD410093300000010CF5010000300000000048000000300000000005000000380000010100010101002900000001010001CE62F838');
INSERT INTO "archive_chunk_data" VALUES(12,X'010900000028B52FFD24A0DC0100A40269000000010501000100A8DA769B0100000101FBFF01000500010024400001FF0200010000000000000009100008674CE3E281071E3EE3810B400000E7E7A700E0DFC21540000003032B00360DF50240000000000900DC004800400000000000001A000500400000000000000700000040000001090500050505051900003F00FAE1D73669');
INSERT INTO "archive_chunk_data" VALUES(13,X'010400000028B52FFD243CEC0000802C000000010416020001005A12C091A2050080005C00936830F80247180000CAAD001800000BF30018000000480019000000050092DB2F7D');
INSERT INTO "archive_chunk_data" VALUES(14,X'010400000028B52FFD243CEC0000802C000000010416020001005A12C091A2050080005C00936830F80247180000CAAD001800000BF30018000000480019000000050092DB2F7D');
INSERT INTO "archive_chunk_data" VALUES(15,X'010400000028B52FFD243CEC0000802C000000010416020001005A12C091A2050080005C00936830F80247180000CAAD001800000BF30018000000480019000000050092DB2F7D');
INSERT INTO "archive_chunk_data" VALUES(16,X'010400000028B52FFD243CEC0000802C000000010416020001005A12C091A2050080005C00936830F80247180000CAAD001800000BF30018000000480019000000050092DB2F7D');
INSERT INTO "archive_chunk_data" VALUES(17,X'010400000028B52FFD243CEC0000802C000000010416020001005A12C091A2050080005C00936830F80247180000CAAD001800000BF30018000000480019000000050092DB2F7D');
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
	last DOUBLE, data_checksum BIGINT, checksum BIGINT, 
	PRIMARY KEY (tag_id, end_ms)
)
 WITHOUT ROWID

;
INSERT INTO "archive_chunks" VALUES(0,1797830285331,1797741613658,10,'float',7,5,4086,5.0,1797741613658,15.0,1797741613952,1.42266275085658335797e+01,5.0,NULL,1962068154,2573586292);
INSERT INTO "archive_chunks" VALUES(1,1797830285331,1797741613658,11,'float',7,5,4086,10.0,1797741613658,30.0,1797741613952,2.84532550171316671594e+01,10.0,NULL,1846957980,2917702864);
INSERT INTO "archive_chunks" VALUES(2,1797830285331,1767225600000,12,'float',9,3,602001,-0.1,1767225602000,49.9,1767226203000,-7.89867458691929091862e-02,12.5,NULL,1536673655,3274906488);
INSERT INTO "archive_chunks" VALUES(3,1797830285331,1797741613658,13,'stale',4,0,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1110891823,3879681485);
INSERT INTO "archive_chunks" VALUES(4,1797830285331,1797741613658,14,'stale',4,0,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1110891823,3566881320);
INSERT INTO "archive_chunks" VALUES(5,1797830285331,1797741613658,15,'stale',4,0,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1110891823,379545239);
INSERT INTO "archive_chunks" VALUES(6,1797830285331,1797741613658,16,'stale',4,0,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1110891823,3726714649);
INSERT INTO "archive_chunks" VALUES(7,1797830285331,1797741613658,17,'stale',4,0,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1110891823,2381893463);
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
	outline BLOB, checksum BIGINT, 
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
	data BLOB NOT NULL, slots BLOB, data_checksum BIGINT, checksum BIGINT, 
	PRIMARY KEY (id)
);
INSERT INTO "archive_head" VALUES(1,0,1767229300000,1767229300000,1,X'010100000028B52FFD24129100000303201D13779B0100000800000000000000DBA9B343',X'1000000000000000000000000000000000000000000000000000000000000000',2710096555,4143110860);
CREATE TABLE archive_progress (
	id INTEGER NOT NULL, 
	last_commit BIGINT NOT NULL, 
	last_chunk BIGINT NOT NULL, 
	alive_ms BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "archive_progress" VALUES(1,25,17,1767229300000);
CREATE TABLE archive_sizes (
	time_ms BIGINT NOT NULL, 
	size_bytes BIGINT NOT NULL, 
	PRIMARY KEY (time_ms)
);
INSERT INTO "archive_sizes" VALUES(1797741613630,491520);
INSERT INTO "archive_sizes" VALUES(1797830284774,126976);
CREATE TABLE archive_tags (
	id INTEGER NOT NULL, 
	name VARCHAR(512) NOT NULL, 
	recording BOOLEAN NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (name)
);
INSERT INTO "archive_tags" VALUES(0,'computed.limit',0);
INSERT INTO "archive_tags" VALUES(1,'computed.twice',0);
INSERT INTO "archive_tags" VALUES(2,'pump.speed',0);
INSERT INTO "archive_tags" VALUES(3,'pump.count',1);
INSERT INTO "archive_tags" VALUES(4,'pump.faulted',0);
INSERT INTO "archive_tags" VALUES(5,'pump.level',0);
INSERT INTO "archive_tags" VALUES(6,'піч.zone2',0);
INSERT INTO "archive_tags" VALUES(7,'plc.batch',0);
CREATE TABLE archive_uptime (
	from_ms BIGINT NOT NULL, 
	to_ms BIGINT NOT NULL, 
	PRIMARY KEY (from_ms)
);
INSERT INTO "archive_uptime" VALUES(1797741613630,1797741613630);
INSERT INTO "archive_uptime" VALUES(1797830284774,1797830284774);
CREATE TABLE events (
	id INTEGER NOT NULL, 
	time_ms BIGINT NOT NULL, 
	kind VARCHAR(32) NOT NULL, 
	source VARCHAR(512) NOT NULL, 
	message TEXT NOT NULL, 
	user_name VARCHAR(512), message_data TEXT, 
	PRIMARY KEY (id)
);
INSERT INTO "events" VALUES(1,1797741608879,'change','command line','Added the user operator1 as operator in Pumps',NULL,NULL);
INSERT INTO "events" VALUES(2,1797741611235,'change','command line','Added the token historian as viewer',NULL,NULL);
INSERT INTO "events" VALUES(3,1797741613639,'server','server','Started',NULL,NULL);
INSERT INTO "events" VALUES(4,1797741613867,'sign-in','access','Signed in from 127.0.0.1','operator1',NULL);
INSERT INTO "events" VALUES(5,1797741613945,'write','computed.limit','Write: 5 → 15. Requested','operator1',NULL);
INSERT INTO "events" VALUES(6,1797741613952,'alarm','computed.limit.high','Raised: computed.limit is too high (15 is above 10)',NULL,NULL);
INSERT INTO "events" VALUES(7,1797741613962,'write','computed.limit','Write: 5 → 15. Confirmed: it now holds 15','operator1',NULL);
INSERT INTO "events" VALUES(8,1797741615467,'alarm','computed.limit.high','Acknowledged: computed.limit is too high','operator1',NULL);
INSERT INTO "events" VALUES(9,1797741617210,'server','server','Stopped',NULL,NULL);
INSERT INTO "events" VALUES(10,1797830284736,'server','server','Started',NULL,'["Started",{}]');
INSERT INTO "events" VALUES(11,1797830285035,'sign-in','access','Signed in from 127.0.0.1','operator1','["Signed in from {address}",{"address":"127.0.0.1"}]');
INSERT INTO "events" VALUES(12,1797830285132,'write','computed.limit','Write: 15 → 5. Requested','operator1','["{write}. Requested",{"write":["{verb}: {old} \u2192 {new}",{"verb":["Write",{}],"old":["{p0}",{"p0":15}],"new":["{p0}",{"p0":5}]}]}]');
INSERT INTO "events" VALUES(13,1797830285141,'alarm','computed.limit.high','Cleared: computed.limit is too high (now 5)',NULL,'["{change}: {message} ({detail})",{"change":["Cleared",{}],"message":"computed.limit is too high","detail":["now {value}",{"value":["{value:.10g}",{"value":5.0}]}]}]');
INSERT INTO "events" VALUES(14,1797830285147,'write','computed.limit','Write: 15 → 5. Confirmed: it now holds 5','operator1','["{p0}. {p1}",{"p0":["{verb}: {old} \u2192 {new}",{"verb":["Write",{}],"old":["{p0}",{"p0":15}],"new":["{p0}",{"p0":5}]}],"p1":["{p0}: {p1}",{"p0":["Confirmed",{}],"p1":["it now holds {value}",{"value":["{p0}",{"p0":5}]}]}]}]');
INSERT INTO "events" VALUES(15,1797830285157,'write','computed.limit','Write: 5 → 15. Requested','operator1','["{write}. Requested",{"write":["{verb}: {old} \u2192 {new}",{"verb":["Write",{}],"old":["{p0}",{"p0":5}],"new":["{p0}",{"p0":15}]}]}]');
INSERT INTO "events" VALUES(16,1797830285162,'alarm','computed.limit.high','Raised: computed.limit is too high (15 is above 10)',NULL,'["{change}: {message} ({detail})",{"change":["Raised",{}],"message":["{subject} is too high",{"subject":"computed.limit"}],"detail":["{value} is {side} {limit}",{"value":["{value:.10g}",{"value":15.0}],"side":["above",{}],"limit":"10"}]}]');
INSERT INTO "events" VALUES(17,1797830285164,'write','computed.limit','Write: 5 → 15. Confirmed: it now holds 15','operator1','["{p0}. {p1}",{"p0":["{verb}: {old} \u2192 {new}",{"verb":["Write",{}],"old":["{p0}",{"p0":5}],"new":["{p0}",{"p0":15}]}],"p1":["{p0}: {p1}",{"p0":["Confirmed",{}],"p1":["it now holds {value}",{"value":["{p0}",{"p0":15}]}]}]}]');
INSERT INTO "events" VALUES(18,1797830285170,'alarm','computed.limit.high','Acknowledged: computed.limit is too high','operator1','["Acknowledged: {message}",{"message":["{subject} is too high",{"subject":"computed.limit"}]}]');
INSERT INTO "events" VALUES(19,1797830285330,'server','server','Stopped',NULL,'["Stopped",{}]');
CREATE TABLE sessions (
	digest VARCHAR(64) NOT NULL, 
	user_key VARCHAR(255) NOT NULL, 
	expires_ms BIGINT NOT NULL, stamp VARCHAR(64), 
	PRIMARY KEY (digest), 
	FOREIGN KEY(user_key) REFERENCES users (name_key) ON DELETE CASCADE
);
INSERT INTO "sessions" VALUES('2b394be9e1554ebb44915ce48d6827ed36bb01647b7a8e45b3bc89f50d935aaf','operator1',1800333613860,'BI_MlWRr2_Ma-WDdOAyNGa2-bHB-4KYP79peZIG3Lt8');
INSERT INTO "sessions" VALUES('07639741b7ba15403855ec50fcc2c93929a7f9350ab3b1a75c06cb8e77e16259','operator1',1800422285024,'BI_MlWRr2_Ma-WDdOAyNGa2-bHB-4KYP79peZIG3Lt8');
CREATE TABLE set_aside (
	id INTEGER NOT NULL, 
	time_ms BIGINT NOT NULL, 
	loss BLOB, 
	content BLOB NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE states (
	kind VARCHAR(32) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	value TEXT NOT NULL, checksum BIGINT, 
	PRIMARY KEY (kind, name)
);
INSERT INTO "states" VALUES('copied','north','{"until_ms":0,"due_ms":0}',3395286548);
INSERT INTO "states" VALUES('computed','limit','{"value":15.0}',3413501517);
CREATE TABLE users (
	name_key VARCHAR(255) NOT NULL, 
	name VARCHAR(64) NOT NULL, 
	role VARCHAR(16) NOT NULL, 
	password_hash VARCHAR(255) NOT NULL, 
	created_ms BIGINT NOT NULL, language VARCHAR(16), areas TEXT, stamp VARCHAR(64), 
	PRIMARY KEY (name_key)
);
INSERT INTO "users" VALUES('operator1','operator1','operator','$argon2id$v=19$m=19456,t=2,p=1$YSnPlZgRA69SpYoR3KSkMQ$Ve60zzT6dlpxRY3zCkJWSaqvq3ZNijj5LbcOi+P1vhs',1797741608863,NULL,'["Pumps"]','BI_MlWRr2_Ma-WDdOAyNGa2-bHB-4KYP79peZIG3Lt8');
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
