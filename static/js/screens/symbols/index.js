// Every symbol, by its name in a screen file. scada_web/screens/symbols.py has their keys.
//
// draw(element, tag, scene) works from the element's top left corner, and returns:
//   nodes                    its SVG
//   show(reading, readings)  if it has tags: that of `tag`, with the worst quality of them all
//   badgeAt, box, overlay    optionally: the quality mark's place, its extent, HTML to lay on top
// ports(width, height) gives equipment's points for `left`, `right`, `top` and `bottom`.
import { frame, text } from "./decoration.js";
import { heater, pump, valve } from "./equipment.js";
import { lamp, statusWord } from "./lamps.js";
import { pipe } from "./pipe.js";
import { bar, number, sensor, state } from "./readings.js";
import { tank } from "./tank.js";
import { trend } from "./trend.js";

export const symbols = {
  tank,
  pump,
  valve,
  heater,
  sensor,
  pipe,
  number,
  bar,
  lamp,
  "status-word": statusWord,
  state,
  trend,
  text,
  frame,
};
