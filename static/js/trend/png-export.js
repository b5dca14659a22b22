// The plot as a PNG file, under a caption that says what time it shows.
import { el, token } from "../dom.js";

const SCALE = 2;
const CAPTION_PX = 32;
const INSET_PX = 16;

export async function downloadPng(plot, caption, fileName) {
  const { clientWidth: width, clientHeight: height } = plot;
  const image = new Image();
  image.src = await Plotly.toImage(plot, { format: "svg", width, height });
  await image.decode();
  const canvas = el("canvas", { width: width * SCALE, height: (height + CAPTION_PX) * SCALE });
  const context = canvas.getContext("2d");
  context.fillStyle = token("--surface");
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.scale(SCALE, SCALE);
  context.drawImage(image, 0, CAPTION_PX, width, height);
  context.font = `600 13px ${token("--font")}`;
  context.fillStyle = token("--text");
  context.fillText(caption, INSET_PX, CAPTION_PX - 8, width - 2 * INSET_PX);
  el("a", { href: canvas.toDataURL("image/png"), download: fileName }).click();
}
