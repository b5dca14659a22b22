title: Day
description: Full pressure for the town, and a warm room for the crew
values:  # written in this order
  plc.pressure_setpoint: 4.0
  plc.pump_enabled: true
  heater.setpoint: 18
  computed.tariff: 0.24
