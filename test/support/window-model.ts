/** Event-time windows by the book, with no thought of speed. Results read `key start-end sum`. */
export function modelWindows(events, { gap, size, slide, offset, lateness }) {
  const [results, late] = [[], []];
  let windows = [];
  let watermark = -Infinity;
  const fire = ({ key, start, end, sum }) => results.push(`${key} ${start}-${end} ${sum}`);
  const hasExpired = (end) => end - 1 + lateness <= watermark;

  function sessionFor(key, time) {
    const touched = windows.filter((window) => window.key === key && window.start <= time + gap && window.end >= time);
    const start = Math.min(time, ...touched.map((window) => window.start));
    const end = Math.max(time + gap, ...touched.map((window) => window.end));
    if (hasExpired(end)) return [];
    windows = [
      ...windows.filter((window) => !touched.includes(window)),
      { key, start, end, sum: touched.reduce((sum, window) => sum + window.sum, 0) },
    ];
    return [windows.at(-1)];
  }

  function slidingFor(key, time) {
    const found = [];
    for (let start = time - size + 1; start <= time; start++) {
      if ((start - offset) % slide !== 0 || hasExpired(start + size)) continue;
      if (!windows.some((window) => window.key === key && window.start === start))
        windows.push({ key, start, end: start + size, sum: 0 });
      found.push(windows.find((window) => window.key === key && window.start === start));
    }
    return found;
  }

  for (const event of [...events, { watermark: Infinity }]) {
    if ('watermark' in event) {
      for (const window of windows) if (window.end - 1 > watermark && window.end - 1 <= event.watermark) fire(window);
      watermark = Math.max(watermark, event.watermark);
      windows = windows.filter((window) => !hasExpired(window.end));
      continue;
    }
    const targets = (gap ? sessionFor : slidingFor)(event.key, event.time);
    for (const window of targets) {
      window.sum += event.value;
      if (window.end - 1 <= watermark) fire(window);
    }
    if (targets.length === 0 && event.time + lateness <= watermark) late.push(event.value);
  }
  return { results, late };
}
