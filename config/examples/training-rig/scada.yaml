# Four training machines. Copy this folder, and in it run: scada-web simulate --serve
# The simulator runs each machine's own logic, which it knows by the name of the profile.
version: 1

server:
  title: Training rig
  allow_writes: true

lines:
  ethernet: {tcp: "127.0.0.1:5020", timeout: 500ms}
  rs485: {tcp: "127.0.0.1:5021", timeout: 500ms}  # a serial device server

devices:
  conveyor: {line: ethernet, protocol: modbus-tcp, address: 1, period: 200ms, profile: simulated-conveyor}
  press: {line: ethernet, protocol: modbus-tcp, address: 2, period: 200ms, profile: simulated-stamping-press}
  fan: {line: rs485, protocol: modbus-rtu, address: 17, profile: simulated-mc-1}
  lights: {line: rs485, protocol: modbus-rtu, address: 18, period: 200ms, profile: simulated-light-column}
