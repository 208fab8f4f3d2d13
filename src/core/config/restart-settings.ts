import { TamiasError } from '../errors.js';
import { formatIsoDuration } from '../units.js';
import { type ConfigLayer, Configuration } from './configuration.js';
import { options } from './options.js';

export interface ExponentialDelay {
  type: 'exponential-delay';
  initialMs: number;
  maxMs: number;
  multiplier: number;
  resetMs: number;
  jitter: number;
  attempts: number;
}

export type RestartSettings =
  | { type: 'none' }
  | { type: 'fixed-delay'; attempts: number; delayMs: number }
  | { type: 'failure-rate'; maxFailures: number; intervalMs: number; delayMs: number }
  | ExponentialDelay;

function readExponential(config: Configuration): ExponentialDelay {
  const settings: ExponentialDelay = {
    type: 'exponential-delay',
    initialMs: config.get(options.initialBackoff),
    maxMs: config.get(options.maxBackoff),
    multiplier: config.get(options.backoffMultiplier),
    resetMs: config.get(options.backoffReset),
    jitter: config.get(options.backoffJitter),
    attempts: config.get(options.backoffAttempts),
  };
  const demand = (holds: boolean, rule: string) => {
    if (!holds) throw new TamiasError('BAD_CONFIG', rule);
  };
  demand(settings.multiplier > 1, `${options.backoffMultiplier.key} must be above 1.`);
  demand(settings.initialMs <= settings.maxMs, `${options.initialBackoff.key} must not be above max-backoff.`);
  demand(settings.jitter >= 0 && settings.jitter <= 1, `${options.backoffJitter.key} must be between 0 and 1.`);
  return settings;
}

/** The strategy that `config` names, if it names one. */
export function readRestartSettings(config: Configuration): RestartSettings | undefined {
  const type = config.get(options.restartStrategy);
  switch (type) {
    case undefined:
      return undefined;
    case 'none':
      return { type };
    case 'fixed-delay':
      return { type, attempts: config.get(options.fixedDelayAttempts), delayMs: config.get(options.fixedDelay) };
    case 'failure-rate':
      return {
        type,
        maxFailures: config.get(options.failureRateMax),
        intervalMs: config.get(options.failureRateInterval),
        delayMs: config.get(options.failureRateDelay),
      };
    case 'exponential-delay':
      return readExponential(config);
  }
}

export interface RestartChoice {
  settings: RestartSettings;
  origin: string;
  warnings: string[];
}

/** As in Flink, the job's choice beats the cluster's, and parameters count only at the level that names the type. */
export function chooseRestartSettings(config: Configuration, fromApi: RestartSettings | undefined): RestartChoice {
  if (fromApi) return { settings: fromApi, origin: 'env.setRestartStrategy', warnings: [] };
  const job = config.only('flag', 'code');
  const level = job.find(options.restartStrategy) ? job : config.only('file');
  const named = readRestartSettings(level);
  const applies = (key: string, layer: ConfigLayer) =>
    level.layers.includes(layer) && key.startsWith(`restart-strategy.${named?.type}.`);
  const warnings = (level === job ? job : config).layers.flatMap((layer) =>
    Object.keys(layer.values)
      .filter((key) => /^restart-strategy\.[\w-]+\./.test(key) && !applies(key, layer))
      .map((key) => `${key} in ${layer.origin} has no effect unless restart-strategy.type is set to match beside it.`),
  );
  if (named) return { settings: named, origin: level.find(options.restartStrategy)?.origin ?? '', warnings };
  return config.get(options.checkpointInterval) === undefined
    ? { settings: { type: 'none' }, origin: 'the default without checkpointing', warnings }
    : { settings: readExponential(new Configuration()), origin: 'the default with checkpointing', warnings };
}

/** Flink's own wording, which its REST API and dashboard show. */
export function describeRestartSettings(settings: RestartSettings | undefined): string {
  const iso = formatIsoDuration;
  switch (settings?.type) {
    case undefined:
      return 'Cluster level default restart strategy';
    case 'none':
      return 'Restart deactivated.';
    case 'fixed-delay':
      return `Restart with fixed delay (${iso(settings.delayMs)}). #${settings.attempts} restart attempts.`;
    case 'failure-rate':
      return `Failure rate restart with maximum of ${settings.maxFailures} failures within interval ${iso(settings.intervalMs)} and fixed delay ${iso(settings.delayMs)}.`;
    case 'exponential-delay':
      return `Restart with exponential delay: starting at ${iso(settings.initialMs)}, increasing by ${settings.multiplier.toFixed(6)}, with maximum ${iso(settings.maxMs)}. Delay resets after ${iso(settings.resetMs)} with jitter ${settings.jitter.toFixed(6)}`;
  }
}
