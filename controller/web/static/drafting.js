// From the controls to a beam. The ideal follows the hand, and the search waits for the hand to pause.
//
// Each has one request at a time, always for the latest position. So nothing queues up behind a drag, and a park
// always finds a free connection.

import { call, tab } from "./api.js";

const PAUSE_MS = 120;

export class Drafting {
  /** Counts the positions. An answer to an earlier one is never taken for the beam on screen. */
  #serial = 0;
  /** Whether the latest position has yet to be searched. */
  #isUnsearched = false;
  #isDrawing = false;
  #isSearching = false;
  #isHandOn = false;
  /** Set while the search waits for a pause. */
  #timer = null;
  #on;

  /** `on` has `waiting`, `ideal`, `beam` and `error`. */
  constructor(on) {
    this.asked = {};
    this.#on = on;
  }

  ask(asked, isHandOn = false) {
    // Letting go repeats the last position of a drag.
    if (!(this.#isHandOn && this.isAbout(asked))) {
      this.asked = asked;
      this.#serial += 1;
      this.#isUnsearched = true;
      if (!this.#isDrawing) this.#drawIdeals();
      this.#on.waiting();
    }
    this.#isHandOn = isHandOn;
    clearTimeout(this.#timer);
    if (isHandOn) this.#timer = setTimeout(() => this.#searchLatest(), PAUSE_MS);
    else this.#searchLatest();
  }

  isAbout(asked) {
    const text = (keys) => JSON.stringify(Object.entries(keys).sort());
    return text(asked) === text(this.asked);
  }

  /** Show a beam that came from the bench, in place of any that is on its way. */
  adopt(view) {
    this.#serial += 1;
    this.#isUnsearched = false;
    this.#on.beam(view);
  }

  #request(more = {}) {
    return { tab, serial: this.#serial, asked: this.asked, ...more };
  }

  /** The server takes a request for a newer ideal as the cancellation of this tab's search. */
  async #drawIdeals() {
    this.#isDrawing = true;
    let request;
    do {
      request = this.#request();
      try {
        this.#on.ideal(await call("ideal", request), request.serial === this.#serial);
      } catch (error) {
        if (request.serial === this.#serial) this.#on.error(error);
      }
    } while (request.serial !== this.#serial);
    this.#isDrawing = false;
  }

  async #searchLatest() {
    this.#timer = null;
    if (this.#isSearching) return;
    this.#isSearching = true;
    while (this.#isUnsearched && this.#timer === null) {
      this.#isUnsearched = false;
      await this.#search(this.#serial);
    }
    this.#isSearching = false;
  }

  async #search(serial) {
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
