import type { ExponentialDelay, RestartSettings } from '../../core/config/restart-settings.js';
import { MAX_INT } from '../../core/config/value-types.js';

export interface RestartDecision {
  delayMs: number;
  attempt: number;
  maxAttempts?: number;
}

/** Told of each failure; returns undefined once the job must give up. */
export type RestartPolicy = (now: number) => RestartDecision | undefined;

const limitOf = (attempts: number): number | undefined => (attempts < MAX_INT ? attempts : undefined);

function exponentialDelay(settings: ExponentialDelay, random: () => number): RestartPolicy {
  const { initialMs, maxMs, multiplier, jitter } = settings;
  const maxAttempts = limitOf(settings.attempts);
  let attempt = 0;
  let restartAt = -Infinity;
  return (now) => {
    // A failure while a restart is pending belongs to that restart.
    if (now > restartAt) {
      attempt = now - restartAt >= settings.resetMs ? 1 : attempt + 1;
      const backoffMs = Math.trunc(Math.min(initialMs * multiplier ** (attempt - 1), Number.MAX_SAFE_INTEGER));
      const spreadMs = Math.trunc(backoffMs * jitter);
      const jittered = backoffMs - spreadMs + Math.floor(random() * (2 * spreadMs + 1));
      restartAt = now + Math.max(initialMs, Math.min(jittered, maxMs));
    }
    return attempt <= settings.attempts ? { delayMs: restartAt - now, attempt, maxAttempts } : undefined;
  };
}

export function createRestartPolicy(settings: RestartSettings, random: () => number): RestartPolicy {
  switch (settings.type) {
    case 'none':
      return () => undefined;
    case 'fixed-delay': {
      const { attempts, delayMs } = settings;
      let attempt = 0;
      return () => (++attempt <= attempts ? { delayMs, attempt, maxAttempts: limitOf(attempts) } : undefined);
    }
    case 'failure-rate': {
      const { maxFailures, intervalMs, delayMs } = settings;
      let recent: number[] = [];
      return (now) => {
        recent = [...recent.filter((time) => now - time <= intervalMs), now];
        return recent.length <= maxFailures
          ? { delayMs, attempt: recent.length, maxAttempts: limitOf(maxFailures) }
          : undefined;
      };
    }
    case 'exponential-delay':
      return exponentialDelay(settings, random);
  }
}
