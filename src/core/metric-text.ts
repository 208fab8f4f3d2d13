// Measurements as people read them. What is not measured shows as a dash.

export function formatCount(count: number | undefined): string {
  if (count === undefined) return '–';
  if (count < 9999.5) return String(count < 10 ? Math.round(count * 10) / 10 : Math.round(count));
  const [divisor, suffix] = count < 999_950 ? [1e3, 'k'] : count < 999_950_000 ? [1e6, 'M'] : [1e9, 'G'];
  return `${(count / divisor).toFixed(1)}${suffix}`;
}

export function formatShare(share: number | undefined): string {
  return share === undefined ? '–' : `${Math.round(share * 100)}%`;
}

/** Small event times are more likely counters than days in 1970. */
export function formatWatermark(watermark: number | undefined): string {
  if (watermark === undefined) return '–';
  const isDate = Math.abs(watermark) > 1e11 && Math.abs(watermark) < 8e15;
  return isDate ? new Date(watermark).toISOString().replace(/\.\d+Z$/, 'Z') : String(watermark);
}

/** In its two largest units. */
export function formatElapsed(millis: number): string {
  if (millis < 1000) return `${Math.max(Math.round(millis), 0)} ms`;
  const seconds = Math.floor(millis / 1000);
  if (seconds < 10) return `${Math.floor(millis / 100) / 10} s`;
  if (seconds < 60) return `${seconds} s`;
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (hours === 0) return `${minutes} min ${seconds % 60} s`;
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}
