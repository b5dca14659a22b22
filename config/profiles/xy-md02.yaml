title: XY-MD02 temperature and humidity sensor
description: >-
  It leaves the factory at 9600 8N1 with address 1.
verified: >-
  Not checked on hardware. Follows several independent programs and a published test of one sensor.
protocols: [modbus-rtu, modbus-tcp]

defaults:
  max_registers: 2  # the whole map, which starts at 1

faceplate:
  values: [temperature, humidity]
  trend: [temperature, humidity]
# The settings are left out: the manual and real sensors disagree on them.
tags:
  temperature: {description: Temperature, input: 1, type: int16, scale: 0.1, unit: °C}
  humidity: {description: Relative humidity, input: 2, scale: 0.1, unit: "%"}
