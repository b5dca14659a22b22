# yaml-language-server: $schema=.schema/project.json
# A scada-web project. Edit it here or on the admin pages, which keep your comments.
# A running server picks up changes by itself. `scada-web check` lists every mistake.
version: 1

server:
  title: My plant
  timezone: UTC        # for pages and exports, as in Europe/Kyiv
  public_view: false   # true: anyone may watch without signing in
  allow_writes: false  # false: nothing is ever written to a device

# History goes to data/scada.db unless you name another database.
# archive:
#   url: ${DATABASE_URL}  # read from the environment, so that no password is in this file

# Links offer the values to other systems. Admin > Links has more examples, and shows their state.
# links:
#   mqtt: {broker: "mqtt://192.0.2.30:1883"}  # publishes values and alarms
#   opcua: {port: 4840}                       # an OPC UA server, for this computer only

# A line is a TCP endpoint or a serial port. To use an example, remove the # before its lines
# and put in your own addresses.
lines:
  # lan: {tcp: "192.0.2.10:502", timeout: 1s}
  # rs485: {serial: /dev/ttyUSB0, baud: 9600, format: 8N1, timeout: 500ms}  # COM3 on Windows

# A device sits on a line. Its tags come from a profile, from its own `tags`, or both.
devices:
  # pump:
  #   line: lan
  #   protocol: modbus-tcp
  #   profile: altivar-process
  #   select: [faulted, state, frequency, current]  # leave out to poll all of the profile
  # meter:
  #   line: rs485
  #   protocol: modbus-rtu
  #   address: 1
  #   period: 2s
  #   tags:
  #     voltage: {input: 0, type: float32, unit: V, decimals: 1}
  #     level: {ref: "40108", scale: 0.1, unit: "%"}  # as manuals number it: holding 107
  # oven:
  #   line: rs485
  #   protocol: oven
  #   address: 16
  #   profile: mv110-8a
