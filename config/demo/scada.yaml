# A water booster station: mains -> inlet valve -> tank -> pump -> town.
#
# `scada-web demo` simulates these four devices and sets the two DEMO_ variables. To start a real
# project from this one, put your own host and serial port in their place.
version: 1

server:
  title: Demo plant
  public_view: true  # anyone may watch without signing in

# A line is one TCP endpoint or one serial port.
lines:
  ethernet:
    tcp: ${DEMO_DRIVE}  # such as 192.0.2.10:502
    timeout: 500ms
  rs485:
    serial: ${DEMO_RS485}  # such as /dev/ttyUSB0 or COM3
    baud: 38400
    format: 8N1
    timeout: 300ms

devices:
  # A profile brings a model's tags with their scales, status bits and fault names.
  pump:
    title: Pump drive
    line: ethernet
    protocol: modbus-tcp
    address: 248
    period: 100ms
    profile: altivar-process
    tags:  # keys given here are laid over those of the profile's tag
      frequency: {decimals: 1}
      current: {decimals: 1}
      torque: {decimals: 1}

  # The profile knows where the eight inputs are. What is wired to them is said here.
  sensors:
    title: Analogue inputs
    line: rs485
    protocol: oven
    address: 16  # and the next seven: one for each input
    period: 500ms
    profile: mv110-8a
    tags:
      input1: {description: Tank level, unit: "%", decimals: 1}
      input2: {description: Suction pressure, unit: bar, decimals: 2}
      input3: {description: Discharge pressure, unit: bar, decimals: 2}
      input4: {description: Flow to town, unit: m³/h, decimals: 1}
      input5: {description: Flow from mains, unit: m³/h, decimals: 1}
      input6: {description: Water temperature, unit: °C, decimals: 1}
      input7: {description: Bearing temperature, unit: °C, decimals: 1}
      input8: {description: Outdoor temperature, unit: °C, decimals: 1}

  heater:
    title: Room thermostat
    line: rs485
    protocol: oven
    address: 32
    profile: trm201
    tags:
      pv: {description: Room temperature}

  # No profile: the registers are typed in, by wire address (counted from 0).
  # Modbus RTU shares the serial line with the two OVEN devices.
  plc:
    title: Station controller
    line: rs485
    protocol: modbus-rtu
    address: 1
    period: 500ms
    tags:
      pump_enabled: {coil: 0, description: Pump enabled}
      low_level: {discrete: 0, description: Low level switch}
      high_level: {discrete: 1, description: High level switch}
      pressure_setpoint: {holding: 0, scale: 0.01, unit: bar, decimals: 2, description: Pressure setpoint}
      inlet_valve: {input: 0, scale: 0.1, unit: "%", decimals: 0, description: Inlet valve position}
      delivered: {input: 1, type: uint32, scale: 0.1, unit: m³, description: Water delivered}
