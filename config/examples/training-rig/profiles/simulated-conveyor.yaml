title: Sorting conveyor
tags:
  belt: {coil: 100, writable: true}
  gate1: {coil: 101, writable: true}
  gate2: {coil: 102, writable: true}
  pusher: {coil: 103, writable: true, description: A pulse of 0.5 to 2.5 s ejects one part}
  red_lamp: {coil: 104, writable: true}
  yellow_lamp: {coil: 105, writable: true}
  green_lamp: {coil: 106, writable: true}
  button1: {discrete: 100}
  button2: {discrete: 101}
  reset_button: {discrete: 102, description: Clears the fault and returns the parts to the magazine}
  at_entry: {discrete: 103}
  at_exit: {discrete: 104}
  bin1_full: {discrete: 105}
  bin2_full: {discrete: 106}
  fault: {discrete: 107, description: A side bin overflowed}
  red: {input: 107, description: Colour of the part at the entry}
  green: {input: 108}
  blue: {input: 109}
  magazine: {holding: 100, description: Parts in the magazine}
  bin1: {holding: 101}
  bin2: {holding: 102}
  end_bin: {holding: 103}
