// Points are [x, y] and boxes [x, y, width, height], in the screen's units.
export const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
export const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
export const middleOf = ([x, y, width, height]) => [x + width / 2, y + height / 2];

export function rotatePoint(point, about, degrees) {
  const [x, y] = minus(point, about);
  const [cos, sin] = [Math.cos, Math.sin].map((of) => of((degrees * Math.PI) / 180));
  return plus(about, [x * cos - y * sin, x * sin + y * cos]);
}

export function corners([x, y, width, height], degrees = 0) {
  const about = middleOf([x, y, width, height]);
  return [
    [x, y],
    [x + width, y],
    [x + width, y + height],
    [x, y + height],
  ].map((corner) => rotatePoint(corner, about, degrees));
}

export function around(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return [left, top, Math.max(...xs) - left, Math.max(...ys) - top];
}
