title: Pump drive
parent: pump-station
size: [1320, 700]

elements:
  frequency_chart: {symbol: frame, at: [0, 0], size: [488, 344]}
  frequency: {symbol: trend, at: [18, 18], size: [452, 310], tag: pump.frequency, range: [0, 50], span: 30s}
  current_chart: {symbol: frame, at: [500, 0], size: [488, 344]}
  current:
    {symbol: trend, at: [518, 18], size: [452, 310], tag: pump.current, range: [0, 45], normal: [0, 35], span: 30s}
  torque_chart: {symbol: frame, at: [0, 356], size: [488, 344]}
  torque:
    {symbol: trend, at: [18, 374], size: [452, 310], tag: pump.torque, range: [0, 130], normal: [0, 100], span: 30s}
  power_chart: {symbol: frame, at: [500, 356], size: [488, 344]}
  power: {symbol: trend, at: [518, 374], size: [452, 310], tag: pump.power, range: [0, 130], span: 30s}

  drive: {symbol: frame, at: [1000, 0], size: [320, 700], label: P-1 drive}
  motor: {symbol: motor, at: [1024, 56], tag: pump.frequency, fault: pump.faulted, label: Motor}
  state: {symbol: state, at: [1152, 52], size: [150, 42], tag: pump.state, alarm: [23], label: State}
  speed: {symbol: number, at: [1152, 112], size: [150, 42], tag: pump.speed, label: Speed}
  status: {symbol: status-word, at: [1018, 196], size: [284, 484], tag: pump.status, alarm: [3, 7], columns: 1}
