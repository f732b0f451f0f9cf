// A beep, repeated while something waits for an answer. Browsers allow sound only after a tap.
import { byId } from "./common.js";

const EVERY_MS = 3000;
const audio = new AudioContext();
let lastBeep = -Infinity;
const isOn = () => localStorage.getItem("sound") !== "off";

export function sound(isDue) {
  byId("sound").textContent = !isOn() ? "Sound is off" : audio.state === "running" ? "Sound is on" : "Tap to allow sound";
  if (!isDue || !isOn() || audio.state !== "running" || performance.now() < lastBeep + EVERY_MS) return;
  lastBeep = performance.now();
  [880, 660].forEach((frequency, at) => {
    const tone = new OscillatorNode(audio, { frequency, type: "square" });
    tone.connect(new GainNode(audio, { gain: 0.15 })).connect(audio.destination);
    tone.start(audio.currentTime + 0.22 * at);
    tone.stop(audio.currentTime + 0.22 * at + 0.2);
  });
}

document.addEventListener("click", () => audio.resume());
byId("sound").onclick = () => {
  localStorage.setItem("sound", isOn() && audio.state === "running" ? "off" : "on");
  sound(false);
};
