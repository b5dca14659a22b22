version: 1
server: {title: Waterworks, timezone: Europe/Kyiv, allow_writes: true, start_screen: main}
archive: {spool_size: 10MB}
lines:
  lan: {tcp: "127.0.0.1:1", timeout: 2s, enabled: false}
  rs485: {serial: COM3, baud: 9600, format: 8E1, enabled: false}
devices:
  pump:
    line: lan
    protocol: modbus-tcp
    address: 248
    period: 100ms
    area: Pumps
    profile: drive
    tags:
      count: {input: 72, type: uint32, order: CDAB}
      faulted: {holding: 3201, bit: 3}
      level: {ref: "40108", missing: [0x8000], archive: {deadband: 0.5}}
  піч:
    line: rs485
    protocol: oven
    address: 16
    tags:
      zone2: {param: rEAd, type: float32, time: true, channel: 2}
  plc:
    line: lan
    protocol: opcua
    tags:
      batch: {node: "ns=2;s=Batch", type: int32}
  north: {line: lan, protocol: site, site: north, tags: {flow: {source: pump.flow, type: float}}}
computed:
  limit:
    initial: 5
    area: Pumps
    writable: {min: 0, max: 20}
    alarms: {high: {above: 10, priority: high}}
  twice: {expr: limit * 2}
links:
  mqtt: {broker: "mqtt://127.0.0.1:1", prefix: plant, tags: [pump], enabled: false}
  opcua: {port: 4841, allow_writes: true, enabled: false}
  centre: {site: south, broker: "mqtt://127.0.0.1:1", enabled: false}
notifications:
  on_call: {urls: ["json://127.0.0.1:1/alarms"], language: uk, enabled: false}
