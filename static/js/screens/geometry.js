// Where things are, in the screen's units. A box is [x, y, width, height].
import { symbolOf } from "./symbols/index.js";

const CLOCKWISE = ["top", "right", "bottom", "left"];

function turn([x, y], [middleX, middleY], degrees) {
  const [sin, cos] = [Math.sin, Math.cos].map((of) => of((degrees * Math.PI) / 180));
  const [dx, dy] = [x - middleX, y - middleY];
  const turned = [middleX + dx * cos - dy * sin, middleY + dx * sin + dy * cos];
  return turned.map((length) => Math.round(length * 100) / 100); // keeps straight pipes straight
}

export const middleOf = ([x, y, width, height]) => [x + width / 2, y + height / 2];

/** The upright box around a rotated one. */
export function turnedBox(box, degrees) {
  const [sin, cos] = [Math.sin, Math.cos].map((of) => Math.abs(of((degrees * Math.PI) / 180)));
  const [width, height] = [box[2] * cos + box[3] * sin, box[2] * sin + box[3] * cos];
  const [x, y] = middleOf(box);
  return [x - width / 2, y - height / 2, width, height];
}

export function portsOf(element) {
  if (!element?.at) return {};
  const { at, size, rotate = 0 } = element;
  const ports = Object.entries(symbolOf(element).ports?.(...size, element) ?? {});
  const placed = ports.map(([name, [left, top, facing = name]]) => {
    const [x, y] = turn([at[0] + left, at[1] + top], middleOf([...at, ...size]), rotate);
    const side = CLOCKWISE.at((CLOCKWISE.indexOf(facing) + Math.round(rotate / 90)) % 4);
    return [name, { x, y, side }];
  });
  return Object.fromEntries(placed);
}

export const endsOf = ({ from, to }) => [from, to].filter(Array.isArray);

/** The point of a line's end, which is [x, y] or [element id, port]. */
export function locate([first, second], elements) {
  if (typeof first === "number") return { x: first, y: second, side: null };
  return portsOf(elements.get(first))[second] ?? { x: 0, y: 0, side: null };
}
