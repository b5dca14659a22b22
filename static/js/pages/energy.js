import { bindReplacementButtons } from "../replacements.js";

bindReplacementButtons();

// A date is left to the button: its field also changes while it is half typed.
const form = document.querySelector("#energy-choice");

form?.addEventListener("change", ({ target }) => {
  if (target.name === "meter") form.elements.channel.disabled = true; // the next may lack it
  if (target.name !== "day") form.submit();
});

addEventListener("pageshow", () => {
  if (form) form.elements.channel.disabled = false;
});
