import { explain, SetupError } from '@kappa-mesh/core';
import type { Logger } from './logger.ts';
import { pause } from './waiting.ts';

const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 2000;

/** What holds a service up, and what it wants known, by subject. `/status` shows both; each is logged once. */
export class Troubles {
  /** While true, a `SetupError` ends the service. Later it is one more thing to wait out: a password can be put back. */
  starting = true;
  readonly #problems = new Map<string, string>();
  readonly #warnings = new Map<string, string>();
  readonly #logger: Logger;
  readonly #fail: (error: SetupError) => void;

  constructor(logger: Logger, fail: (error: SetupError) => void) {
    this.#logger = logger;
    this.#fail = fail;
  }

  get problems(): { subject: string; message: string }[] {
    return [...this.#problems].map(([subject, message]) => ({ subject, message }));
  }

  get warnings(): { subject: string; message: string }[] {
    return [...this.#warnings].map(([subject, message]) => ({ subject, message }));
  }

  report(subject: string, error: unknown): void {
    if (error instanceof SetupError && this.starting) {
      this.#fail(error);
      return;
    }
    const message = explain(error);
    if (this.#problems.get(subject) !== message) this.#logger.warn(`${subject} is waiting: ${message}`);
    this.#problems.set(subject, message);
  }

  clear(subject: string): void {
    if (this.#problems.delete(subject)) this.#logger.info(`${subject} is no longer waiting.`);
  }

  /** `undefined` takes the warning back. */
  warn(subject: string, message: string | undefined): void {
    if (message === undefined) return void this.#warnings.delete(subject);
    if (!this.#warnings.has(subject)) this.#logger.warn(message);
    this.#warnings.set(subject, message);
  }

  /**
   * Runs `work` until it succeeds, and gives `undefined` only if the signal aborts first. Long work calls `recovered`
   * whenever it gets something done.
   */
  async persist<T>(
    subject: string,
    signal: AbortSignal,
    work: (recovered: () => void) => Promise<T>,
  ): Promise<T | undefined> {
    let retryMs = FIRST_RETRY_MS;
    const recovered = (): void => {
      retryMs = FIRST_RETRY_MS;
      this.clear(subject);
    };
    for (;;) {
      try {
        const result = await work(recovered);
        recovered();
        return result;
      } catch (error) {
        if (!signal.aborted) this.report(subject, error);
      }
      await pause(retryMs, signal);
      if (signal.aborted) return void this.#problems.delete(subject);
      retryMs = Math.min(retryMs * 2, LONGEST_RETRY_MS);
    }
  }
}
