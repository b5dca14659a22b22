title: Main
size: [600, 400]
elements:
  station: {symbol: frame, at: [0, 0], size: [400, 300], label: Station}
  speed: {symbol: pump, at: [40, 60], tag: pump.speed}
