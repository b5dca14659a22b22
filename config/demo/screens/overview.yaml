# The start screen: a card for each plant, leading to its own screen.
title: Plant overview
size: [1320, 700]

elements:
  pump: {symbol: frame, at: [0, 0], size: [322, 226], label: Pump station}
  pump_unit: {symbol: pump, at: [44, 48], size: [76, 120], tag: pump.frequency, fault: pump.faulted, label: ""}
  pump_value1: {symbol: number, at: [172, 50], size: [134, 46], tag: sensors.input3}
  pump_value2: {symbol: number, at: [172, 106], size: [134, 46], tag: sensors.input1}
  pump_tripped: {symbol: lamp, at: [172, 16], size: [120, 18], tag: pump.faulted, alarm: true, label: Tripped}
  pump_open: {symbol: button, at: [172, 170], size: [132, 38], action: go, screen: pump-station, label: Open}

  ventilation: {symbol: frame, at: [333, 0], size: [322, 226], label: Ventilation}
  ventilation_unit: {symbol: fan, at: [375, 70], tag: vent1.supply_fan, above: 100, fault: vent1.fault, label: ""}
  ventilation_value1: {symbol: number, at: [505, 50], size: [134, 46], tag: vent1.temperature, label: Workshop}
  ventilation_value2: {symbol: number, at: [505, 106], size: [134, 46], tag: vent2.temperature, label: Office}
  ventilation_tripped: {symbol: lamp, at: [505, 16], size: [120, 18], tag: vent1.fault, alarm: true, label: Tripped}
  ventilation_open: {symbol: button, at: [505, 170], size: [132, 38], action: go, screen: ventilation, label: Open}

  drying: {symbol: frame, at: [666, 0], size: [322, 226], label: Drying chamber}
  drying_unit: {symbol: heater, at: [698, 80], size: [104, 66], tag: dryer.heater, fault: dryer.fault, label: ""}
  drying_value1: {symbol: number, at: [838, 50], size: [134, 46], tag: dryer.moisture}
  drying_value2: {symbol: number, at: [838, 106], size: [134, 46], tag: dryer.temperature, label: Temperature}
  drying_tripped: {symbol: lamp, at: [838, 16], size: [120, 18], tag: dryer.fault, alarm: true, label: Tripped}
  drying_open: {symbol: button, at: [838, 170], size: [132, 38], action: go, screen: drying-chamber, label: Open}

  dosing: {symbol: frame, at: [0, 237], size: [322, 226], label: Dosing}
  dosing_unit: {symbol: hopper, at: [28, 297], size: [112, 116], tag: dosing.hopper_level, label: Hopper}
  dosing_value1: {symbol: number, at: [172, 287], size: [134, 46], tag: dosing.mass}
  dosing_value2: {symbol: number, at: [172, 343], size: [134, 46], tag: dosing.doses}
  dosing_tripped: {symbol: lamp, at: [172, 253], size: [120, 18], tag: dosing.fault, alarm: true, label: Tripped}
  dosing_open: {symbol: button, at: [172, 407], size: [132, 38], action: go, screen: dosing, label: Open}

  bitumen: {symbol: frame, at: [333, 237], size: [322, 226], label: Bitumen store}
  bitumen_unit: {symbol: tank, at: [365, 287], size: [104, 136], medium: oil, tag: bitumen.level, label: Tank}
  bitumen_value1: {symbol: number, at: [505, 287], size: [134, 46], tag: bitumen.temperature, label: Temperature}
  bitumen_value2: {symbol: number, at: [505, 343], size: [134, 46], tag: bitumen.valve}
  bitumen_tripped: {symbol: lamp, at: [505, 253], size: [120, 18], tag: bitumen.fault, alarm: true, label: Tripped}
  bitumen_open: {symbol: button, at: [505, 407], size: [132, 38], action: go, screen: bitumen-store, label: Open}

  arc: {symbol: frame, at: [666, 237], size: [322, 226], label: Arc furnace}
  arc_unit: {symbol: furnace, at: [688, 321], size: [124, 84], tag: furnace.running, fault: furnace.fault, label: ""}
  arc_electrode2: {symbol: electrode, at: [740, 293], size: [20, 76], tag: furnace.current2, above: 1, caption: none}
  arc_value1: {symbol: number, at: [838, 287], size: [134, 46], tag: furnace.power}
  arc_value2: {symbol: number, at: [838, 343], size: [134, 46], tag: furnace.temperature}
  arc_tripped: {symbol: lamp, at: [838, 253], size: [120, 18], tag: furnace.fault, alarm: true, label: Tripped}
  arc_open: {symbol: button, at: [838, 407], size: [132, 38], action: go, screen: arc-furnace, label: Open}

  lighting: {symbol: frame, at: [0, 474], size: [322, 226], label: Yard lighting}
  lighting_unit:
    {symbol: luminaire, at: [28, 536], size: [112, 98], tag: lighting.lamps, fault: lighting.fault, label: ""}
  lighting_value1: {symbol: number, at: [172, 524], size: [134, 46], tag: lighting.daylight}
  lighting_value2: {symbol: state, at: [172, 580], size: [134, 46], tag: lighting.mode}
  lighting_tripped: {symbol: lamp, at: [172, 490], size: [120, 18], tag: lighting.fault, alarm: true, label: Tripped}
  lighting_open: {symbol: button, at: [172, 644], size: [132, 38], action: go, screen: lighting, label: Open}

  conveyor: {symbol: frame, at: [333, 474], size: [322, 226], label: Sorting conveyor}
  conveyor_unit:
    {symbol: conveyor, at: [353, 564], size: [128, 64], tag: conveyor.belt, fault: conveyor.fault, label: ""}
  conveyor_value1: {symbol: number, at: [505, 524], size: [134, 46], tag: conveyor.magazine, label: In the magazine}
  conveyor_value2: {symbol: state, at: [505, 580], size: [134, 46], tag: conveyor.mode}
  conveyor_tripped: {symbol: lamp, at: [505, 490], size: [120, 18], tag: conveyor.fault, alarm: true, label: Tripped}
  conveyor_open: {symbol: button, at: [505, 644], size: [132, 38], action: go, screen: conveyor, label: Open}

  traffic: {symbol: frame, at: [666, 474], size: [322, 226], label: Gate traffic light}
  traffic_unit:
    symbol: signal-column
    at: [718, 522]
    size: [64, 120]
    red: traffic.red
    yellow: traffic.yellow
    green: traffic.green
    label: ""
  traffic_value1: {symbol: number, at: [838, 524], size: [134, 46], tag: traffic.remaining, label: Next light in}
  traffic_value2: {symbol: state, at: [838, 580], size: [134, 46], tag: traffic.mode}
  traffic_tripped: {symbol: lamp, at: [838, 490], size: [120, 18], tag: traffic.fault, alarm: true, label: Tripped}
  traffic_open: {symbol: button, at: [838, 644], size: [132, 38], action: go, screen: traffic-light, label: Open}

  alarms: {symbol: frame, at: [999, 0], size: [321, 463], label: Alarms}
  alarm_list: {symbol: alarm-list, at: [1017, 44], size: [285, 402], label: Now}

  weather: {symbol: frame, at: [999, 474], size: [321, 226], label: Weather}
  air: {symbol: sensor, at: [1017, 522], size: [200, 40], code: TT, tag: weather.input1}
  humidity: {symbol: sensor, at: [1017, 580], size: [200, 40], code: MT, tag: weather.input2}
  wind: {symbol: sensor, at: [1017, 638], size: [200, 40], code: ST, tag: weather.input3}
