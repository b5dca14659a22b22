title: A drive
tags:
  speed: {holding: 8502, type: int16, scale: 0.1, unit: Hz, writable: {min: 0, max: 50}}
