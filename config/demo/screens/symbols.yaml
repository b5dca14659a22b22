# Every equipment symbol, under its name. Most follow the pump: stop it to see them off.
title: Symbols
order: 99
size: [1320, 700]

elements:
  machines: {symbol: frame, at: [0, 0], size: [654, 226], label: Machines}
  pump: {symbol: pump, at: [51, 52], size: [76, 120], tag: pump.frequency, label: pump}
  motor: {symbol: motor, at: [200, 104], size: [96, 68], tag: pump.frequency, label: motor}
  fan: {symbol: fan, at: [364, 88], size: [84, 84], tag: plc.pump_enabled, label: fan}
  compressor: {symbol: compressor, at: [521, 96], size: [88, 76], tag: plc.pump_enabled, label: compressor}

  solids: {symbol: frame, at: [666, 0], size: [654, 226], label: Solids}
  hopper: {symbol: hopper, at: [700, 56], size: [110, 116], tag: dosing.hopper_level, label: hopper}
  feeder: {symbol: feeder, at: [846, 124], size: [135, 48], tag: plc.pump_enabled, label: feeder}
  conveyor: {symbol: conveyor, at: [1008, 112], size: [128, 60], tag: plc.pump_enabled, label: conveyor}
  cylinder: {symbol: cylinder, at: [1175, 132], size: [112, 40], tag: conveyor.pusher, label: cylinder}

  valves: {symbol: frame, at: [0, 237], size: [654, 226], label: Valves}
  valve: {symbol: valve, at: [37, 341], size: [52, 52], tag: plc.pump_enabled, label: valve}
  manual_valve: {symbol: manual-valve, at: [142, 341], size: [52, 52], tag: plc.low_level, label: manual-valve}
  motor_valve: {symbol: motor-valve, at: [248, 341], size: [52, 52], tag: plc.pump_enabled, label: motor-valve}
  three_way_valve:
    {symbol: three-way-valve, at: [354, 329], size: [52, 64], tag: plc.pump_enabled, label: three-way-valve}
  check_valve: {symbol: check-valve, at: [460, 361], size: [52, 32], tag: plc.pump_enabled, label: check-valve}
  damper: {symbol: damper, at: [569, 309], size: [44, 84], tag: vent1.damper, label: damper}

  heat: {symbol: frame, at: [666, 237], size: [654, 226], label: Heat and air}
  heater: {symbol: heater, at: [695, 337], size: [88, 56], tag: plc.pump_enabled, label: heater}
  heat_exchanger:
    {symbol: heat-exchanger, at: [810, 337], size: [112, 56], tag: plc.pump_enabled, label: heat-exchanger}
  furnace: {symbol: furnace, at: [943, 309], size: [100, 84], tag: furnace.running, label: furnace}
  filter: {symbol: filter, at: [1098, 309], size: [44, 84], tag: plc.low_level, label: filter}
  chamber: {symbol: chamber, at: [1203, 309], size: [88, 84], label: chamber}

  electrical: {symbol: frame, at: [0, 474], size: [654, 226], label: Electrical}
  transformer: {symbol: transformer, at: [21, 594], size: [84, 52], tag: plc.pump_enabled, label: transformer}
  breaker: {symbol: breaker, at: [144, 598], size: [48, 48], tag: plc.pump_enabled, label: breaker}
  meter: {symbol: meter, at: [246, 582], size: [56, 64], code: MW, tag: furnace.power, label: meter}
  electrode: {symbol: electrode, at: [362, 536], size: [36, 110], tag: plc.pump_enabled, label: electrode}
  luminaire: {symbol: luminaire, at: [438, 562], size: [96, 84], tag: plc.pump_enabled, label: luminaire}
  signal_column:
    symbol: signal-column
    at: [559, 526]
    size: [64, 120]
    red: traffic.red
    yellow: traffic.yellow
    green: traffic.green
    label: signal-column

  vessels: {symbol: frame, at: [666, 474], size: [654, 226], label: Vessels and lines}
  tank: {symbol: tank, at: [689, 526], size: [100, 140], tag: sensors.input1, label: tank}
  bin: {symbol: bin, at: [821, 566], size: [90, 100], tag: dosing.mass, label: bin}
  sensor: {symbol: sensor, at: [1020, 508], code: PT, tag: sensors.input3, to: [1038, 570], label: sensor}
  pipe: {symbol: pipe, style: pipe, from: [1020, 576], to: [1270, 576], tag: plc.pump_enabled}
  pipe_name: {symbol: text, at: [960, 566], size: [46, 19], label: pipe, align: right}
  duct: {symbol: pipe, style: duct, from: [1020, 620], to: [1270, 620], tag: plc.pump_enabled}
  duct_name: {symbol: text, at: [960, 610], size: [46, 19], label: duct, align: right}
  wire: {symbol: pipe, style: wire, from: [1020, 664], to: [1288, 664], tag: plc.pump_enabled}
  wire_name: {symbol: text, at: [960, 654], size: [46, 19], label: wire, align: right}
