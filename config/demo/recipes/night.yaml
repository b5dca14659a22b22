title: Night
description: Lower pressure, which saves energy and spares the mains
values:  # written in this order
  plc.pressure_setpoint: 3.2
  plc.pump_enabled: true
  heater.setpoint: 16.5
  computed.tariff: 0.11
