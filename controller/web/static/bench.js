// What is live, the work under way and its readings. All of it is the server's, so every tab shows the same.

import { call, Refusal, tab } from "./api.js";
import { levelAt } from "./display.js";
import { alertOf, byId, disable, html, onClick, paragraphs, setText } from "./dom.js";
import { drawStrip } from "./plots.js";

const POLL_MS = { busy: 120, idle: 500 };
// After this long without an answer, what is live is no longer known.
const SILENCE_MS = 4000;
const STRIP_READINGS = 400;
// A hand that is on Park, Cancel or a control keeps its key.
const YIELDS_TO_PROMPT = "body, #check, #tune, #measure";
const ENDINGS = { ok: "done", miss: "done, and the beam misses", cancelled: "cancelled", fault: "failed" };

const capital = (name) => name[0].toUpperCase() + name.slice(1);
const power = (levelsDb) => levelsDb.reduce((sum, level) => sum + 10 ** (level / 10), 0);

export class Bench {
  isBusy = false;
  /** Whether the last readings are of the work under way. */
  isSweeping = false;
  /** The pattern of the live beam, as predicted. */
  liveCurve = null;
  #liveKey = null;
  #lastEntry = null;
  #readings = { of: 0, values: [] };
  /** The readings of the sweep under way, as level and angle. */
  #sweep = [];
  #wake = () => {};
  #isWoken = false;
  #on;

  /** `on` has `change`, `searched(share)`, `sweep(curve)` and `finished(entry, isLast)`. */
  constructor(on) {
    this.#on = on;
    onClick(byId("cancel"), () => this.request("cancel"));
    onClick(byId("answer"), () => this.request("answer", { prompt: byId("prompt-text").textContent }));
  }

  async request(name, body) {
    alertOf("");
    try {
      await call(name, body);
    } catch (error) {
      alertOf(`${capital(name)} failed. ${error.message}`);
    }
    this.#isWoken = true;
    this.#wake();
  }

  async watch() {
    for (;;) {
      this.#isWoken = false;
      try {
        const seen = { tab, readings_of: this.#readings.of, readings_seen: this.#readings.values.length };
        await this.#show(await call("state", seen, SILENCE_MS));
      } catch (error) {
        const why = error instanceof Refusal ? error.message : "There is no contact with endfire.";
        await this.#showLive({ state: "unknown", text: `Unknown. ${why}` });
        this.#showJob(null);
        this.isSweeping = false;
      }
      this.#on.change();
      await new Promise((resolve) => {
        this.#wake = resolve;
        setTimeout(resolve, this.#isWoken ? 0 : POLL_MS[this.isBusy ? "busy" : "idle"]);
      });
    }
  }

  async #show({ live, job, log, readings, searched }) {
    const isFirst = this.#lastEntry === null;
    this.#showJob(job);
    this.isSweeping = readings.of === job?.number;
    this.#on.searched(searched);
    await this.#showLive(live);
    this.#showReadings(readings);
    for (const entry of log.filter((each) => each.number > this.#lastEntry)) {
      const heading = `${capital(entry.name)} ${ENDINGS[entry.kind]}`;
      const parts = [html("b", {}, `${entry.time} ${heading}`), ...paragraphs(entry.lines, "quiet")];
      byId("log").prepend(html("div", { "data-kind": entry.kind }, ...parts));
      const cause = entry.lines.find((line) => !line.startsWith("ok"));
      alertOf(entry.kind === "fault" ? `${heading}. ${cause}` : "");
      if (entry.shown && entry.number === readings.of) this.#setSweep([]);
      // A page that has just opened needs only the last cut.
      if (!isFirst || entry === log.findLast((each) => each.shown))
        await this.#on.finished(entry, entry === log.at(-1));
    }
    this.#lastEntry = log.at(-1)?.number ?? 0;
  }

  async #showLive({ state, text, number }) {
    byId("live").dataset.state = state;
    setText("live-text", text);
    const key = number ?? null;
    if (key === this.#liveKey) return;
    this.liveCurve = key && (await call("live", {}, SILENCE_MS));
    this.#liveKey = key;
    if (key) this.#setSweep([]);
  }

  #showJob(job) {
    // Not to a button, where one more press of the same key would start other work.
    if (!job && byId("job").contains(document.activeElement)) byId("bench-heading").focus();
    this.isBusy = Boolean(job);
    byId("job").hidden = !job;
    if (!job) return;
    const [task, share, leftS] = job.progress;
    const left = leftS >= 1 ? `, ${Math.floor(leftS / 60)}:${`${Math.floor(leftS % 60)}`.padStart(2, "0")} left` : "";
    // A fit comes between two tasks, and can neither be timed nor cut short.
    const doing = share < 1 ? task + left : "computing";
    setText("task", `${capital(job.name)}: ${doing}${job.is_cancelled ? ", then stopping" : ""}`);
    if (share < 1) byId("progress").value = share;
    else byId("progress").removeAttribute("value");
    disable(byId("cancel"), job.name === "park" && "A park cannot be cancelled.");
    const isNewPrompt = job.prompt && job.prompt !== byId("prompt-text").textContent;
    setText("prompt-text", job.prompt ?? "");
    byId("prompt").hidden = !job.prompt;
    if (isNewPrompt && document.activeElement.matches(YIELDS_TO_PROMPT)) byId("answer").focus();
  }

  #showReadings({ of, first, values }) {
    if (!values.length) return;
    const all = first ? this.#readings.values : [];
    all.push(...values);
    this.#readings = { of, values: all };
    drawStrip(
      byId("strip"),
      all.slice(-STRIP_READINGS).map(([level]) => level),
      all.length,
    );
    // A reading of a test pattern has no angle, and ends any sweep before it.
    const sweep = [...(first ? this.#sweep : []), ...values];
    this.#setSweep(sweep.slice(sweep.findLastIndex(([, angle]) => angle === null) + 1));
  }

  /** Until the main lobe has been read there is nothing to take levels against, so they are fitted to the beam. */
  #setSweep(sweep) {
    this.#sweep = sweep;
    if (!sweep.length) {
      this.#on.sweep(null);
      return;
    }
    if (!this.liveCurve) return;
    const [levels, x] = [sweep.map(([level]) => level), sweep.map(([, angle]) => angle)];
    const offset = 10 * Math.log10(power(x.map((angle) => levelAt(this.liveCurve, angle))) / power(levels));
    this.#on.sweep({ x, y: levels.map((level) => level + offset), backward: this.liveCurve.backward });
  }
}
