INSERT INTO states (kind, name, value)
VALUES ('replacement', '7@1767237240000', '{"time_ms":1767237240000,"closing":72646.5,"opening":0.0}')
