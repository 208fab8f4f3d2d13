/** Time as the runtime sees it: the system's in production, a virtual one in tests. */
export interface Clock {
  now(): number;
  /** Calls back once, no earlier than `time`. Returns a function that calls it off. */
  at(time: number, callback: () => void): () => void;
}

/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  at(time, callback) {
    const arm = (): NodeJS.Timeout =>
      setTimeout(
        () => {
          if (Date.now() >= time) callback();
          else timer = arm();
        },
        Math.min(Math.max(time - Date.now(), 0), LONGEST_TIMEOUT_MS),
      );
    let timer = arm();
    return () => clearTimeout(timer);
  },
};
