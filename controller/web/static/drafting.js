// From the controls to a beam. The ideal follows the hand, and the search waits for the hand to pause.

import { call, tab } from "./api.js";

const PAUSE_MS = 80;

export class Drafting {
  /** Counts the requests. An answer to an earlier one is never taken for the beam on screen. */
  #serial = 0;
  #isDrawing = false;
  #isHandOn = false;
  /** The serial whose ideal is on screen, until its search begins. */
  #unsearched = null;
  #timer;
  #on;

  /** `on` has `waiting`, `ideal`, `beam` and `error`. */
  constructor(on) {
    this.asked = {};
    this.#on = on;
  }

  ask(asked, isHandOn = false) {
    const isSame = this.#isHandOn && this.isAbout(asked);
    this.#isHandOn = isHandOn;
    if (isSame) {
      if (!isHandOn) this.#search();
      return;
    }
    this.asked = asked;
    this.#serial += 1;
    this.#on.waiting();
    if (!this.#isDrawing) this.#drawIdeals();
  }

  isAbout(asked) {
    const text = (keys) => JSON.stringify(Object.entries(keys).sort());
    return text(asked) === text(this.asked);
  }

  /** Show a beam that came from the bench, in place of any that is on its way. */
  adopt(view) {
    this.#serial += 1;
    this.#on.beam(view);
  }

  #request(more = {}) {
    return { tab, serial: this.#serial, asked: this.asked, ...more };
  }

  /** One request at a time, always for the latest position, so that nothing queues up behind a drag. */
  async #drawIdeals() {
    this.#isDrawing = true;
    let request;
    do {
      request = this.#request();
      try {
        this.#on.ideal(await call("ideal", request), request.serial === this.#serial);
        this.#unsearched = request.serial;
      } catch (error) {
        if (request.serial === this.#serial) this.#on.error(error);
      }
    } while (request.serial !== this.#serial);
    this.#isDrawing = false;
    clearTimeout(this.#timer);
    if (this.#isHandOn) this.#timer = setTimeout(() => this.#search(), PAUSE_MS);
    else this.#search();
  }

  async #search() {
    const serial = this.#serial;
    if (this.#unsearched !== serial) return;
    this.#unsearched = null;
    try {
      // The advice after a miss takes several searches, so the miss itself is shown first.
      for (const advising of [false, true]) {
        const view = await call("search", this.#request({ advising }));
        if (serial !== this.#serial) return;
        const needsAdvice = !(view.meets_spec || advising);
        this.#on.beam(view, needsAdvice);
        if (!needsAdvice) return;
      }
    } catch (error) {
      if (serial === this.#serial) this.#on.error(error);
    }
  }
}
