// Zoom and cursors over a record's traces, by mouse, touch and keyboard.

import { read, route } from "../../lib/api.js";
import { toast } from "../../lib/dialogs.js";
import { button, h, panel, quiet, render, svg, table } from "../../lib/dom.js";
import { fixed, quantity } from "../../lib/format.js";
import { clamp } from "../../plots/axes.js";
import { arrange, cursorLine, timeScale, traces } from "../../plots/waveforms.js";

const CURSORS = ["1", "2"];
const FEWEST_SAMPLES = 8;
const GRIP_PX = 12;
const SETTLE_MS = 120;

export class Viewer {
  #hidden = new Set();
  #allSignals = false;
  #readings = [];
  #traces = svg("g");
  #overlay = svg("g");
  #plot = svg(
    "svg",
    { class: "plot record", role: "img", "aria-label": "Traces" },
    this.#traces,
    this.#overlay,
  );
  #extent = h("span", { class: "quiet" });
  #values = h("div");

  constructor(record, samples, signal) {
    const { first_s, last_s, rate_hz } = samples;
    Object.assign(this, { id: record.id, samples, step: 1 / rate_hz });
    this.whole = this.span = [first_s, last_s];
    this.sliders = CURSORS.map(() =>
      h("input", {
        type: "range",
        min: first_s,
        max: last_s,
        step: this.step,
        oninput: () => this.#moved(),
      }),
    );
    // One on the load before the fault, and one on the trigger.
    this.sliders[0].value = first_s + Math.min(0.05, -first_s / 2);
    this.sliders[1].value = 0;
    const frame = h("div", null, this.#plot);
    this.panels = [
      panel(null, this.#tools(), frame),
      panel("Cursors", this.#sliderRows(), this.#values),
    ];
    const sizing = new ResizeObserver(() => {
      if (this.width === frame.clientWidth) return;
      this.width = frame.clientWidth;
      requestAnimationFrame(() => this.#draw());
    });
    sizing.observe(frame);
    signal.addEventListener("abort", () => sizing.disconnect());
    this.#plot.onpointerdown = (event) => this.#press(event);
    this.#takeReadings();
  }

  get cursors() {
    return this.sliders.map((slider) => Number(slider.value));
  }

  #tools() {
    const view = (scale, shift) => () => {
      const [from, to] = this.span;
      const about = scale < 1 && from < 0 && to > 0 ? 0 : (from + to) / 2;
      this.#zoom(this.span.map((edge) => about + (edge - about) * scale + shift * (to - from)));
    };
    const onchange = (event) => {
      this.#allSignals = event.target.checked;
      this.#draw();
    };
    return h(
      "div",
      { class: "tools" },
      button("Zoom in", view(0.5, 0)),
      button("Zoom out", view(2, 0)),
      button("← Earlier", view(1, -0.25)),
      button("Later →", view(1, 0.25)),
      button("Between cursors", () => this.#zoom(this.cursors)),
      button("Whole record", () => this.#zoom(this.whole)),
      h("label", null, h("input", { type: "checkbox", onchange }), "Signals that stay off"),
      this.#extent,
    );
  }

  #sliderRows() {
    const row = (slider, n) => h("label", null, `Cursor ${CURSORS[n]}`, slider);
    const hint = quiet("On the traces, drag to zoom, and tap or drag a cursor to move it.");
    return h("div", { class: "sliders" }, this.sliders.map(row), hint);
  }

  /** Each view has samples of its own, so that zooming in shows what a wide view must leave out. */
  async #zoom(edges) {
    const [first, last] = this.whole;
    const length = clamp(Math.abs(edges[1] - edges[0]), FEWEST_SAMPLES * this.step, last - first);
    const from = clamp(Math.min(...edges), first, last - length);
    const span = (this.span = [from, from + length]);
    this.#draw();
    const samples = await this.#fetch("samples", { from_s: span[0], to_s: span[1] });
    if (!samples || span !== this.span) return;
    this.samples = samples;
    this.#draw();
  }

  #fetch(what, query) {
    return read(route`records/${this.id}/${what}`, query).catch((error) => toast(error.message));
  }

  #draw() {
    const { time_s, channels, signals } = this.samples;
    const shown = arrange(channels).filter((_, n) => !this.#hidden.has(n));
    const active = signals.filter(({ on_s }) => this.#allSignals || on_s.length);
    this.x = timeScale(this.span, this.width);
    const { drawn, bottom, height } = traces(this.x, time_s, shown, active);
    this.bottom = bottom;
    this.#plot.setAttribute("viewBox", `0 0 ${this.width} ${height}`);
    render(this.#traces, drawn);
    render(this.#extent, `${quantity(this.span[1] - this.span[0], "s")} shown`);
    this.#drawCursors();
  }

  #drawCursors(selection) {
    const [from, to] = selection?.map(this.x).sort((a, b) => a - b) ?? [];
    render(
      this.#overlay,
      this.cursors.map((time, n) => cursorLine(this.x, this.bottom, time, CURSORS[n])),
      selection &&
        svg("rect", { class: "selection", x: from, width: to - from, height: this.bottom }),
    );
  }

  #press(press) {
    const plot = this.#plot;
    const timeOf = ({ clientX }) =>
      clamp(this.x.invert(clientX - plot.getBoundingClientRect().left), ...this.span);
    const start = timeOf(press);
    const apart = (time) => Math.abs(this.x(time) - this.x(start));
    const distances = this.cursors.map(apart);
    const nearest = this.sliders[distances.indexOf(Math.min(...distances))];
    const gripped = Math.min(...distances) < GRIP_PX;
    const moveCursor = (event) => {
      nearest.value = timeOf(event);
      this.#moved();
    };
    plot.setPointerCapture(press.pointerId);
    plot.onpointermove = gripped
      ? moveCursor
      : (event) => this.#drawCursors([start, timeOf(event)]);
    plot.onpointerup = (event) => {
      if (gripped || apart(timeOf(event)) < GRIP_PX) moveCursor(event);
      else this.#zoom([start, timeOf(event)]);
    };
    plot.onlostpointercapture = () => {
      plot.onpointermove = plot.onpointerup = null;
      this.#drawCursors();
    };
  }

  #moved() {
    this.#drawCursors();
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.#takeReadings(), SETTLE_MS);
  }

  async #takeReadings() {
    const { cursors } = this;
    const readings = await Promise.all(cursors.map((at_s) => this.#fetch("readings", { at_s })));
    if (!readings.every(Boolean) || String(cursors) !== String(this.cursors)) return;
    this.#readings = readings;
    this.#showReadings();
  }

  #showReadings() {
    const row = ({ name, unit, style }, n) => {
      const onchange = ({ target }) => {
        this.#hidden[target.checked ? "delete" : "add"](n);
        this.#draw();
      };
      const box = h("input", { type: "checkbox", checked: true, onchange });
      const values = this.#readings.flatMap(({ channels }) => [channels[n].value, channels[n].rms]);
      return [
        h("label", { class: style }, box, name),
        ...values.map((each) => quantity(each, unit)),
      ];
    };
    const [first, second] = this.#readings.map(({ at_s }) => at_s);
    const time = (seconds) => h("b", null, `${fixed(seconds * 1e3, 2)} ms`);
    const columns = CURSORS.flatMap((name) => [
      `>Sample at ${name}`,
      `>RMS of the cycle to ${name}`,
    ]);
    render(
      this.#values,
      h(
        "p",
        null,
        "1 at ",
        time(first),
        ", 2 at ",
        time(second),
        ": ",
        time(Math.abs(second - first)),
        " apart",
      ),
      table(["Channel", ...columns], arrange(this.samples.channels).map(row)),
    );
  }
}
