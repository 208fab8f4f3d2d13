import type { VNode } from 'preact';

const PATHS = {
  check: 'M3 8.5l3.2 3.2L13 5',
  copy: 'M6 6h7.5v7.5H6zM10 3.5v-1H2.5V10h1',
  moon: 'M13.5 9.5a5.8 5.8 0 0 1-7-7 5.8 5.8 0 1 0 7 7z',
  sun: 'M8 5.3a2.7 2.7 0 1 0 0 5.4 2.7 2.7 0 0 0 0-5.4zM8 1v1.5M8 13.5V15M1 8h1.5M13.5 8H15M3 3l1 1M12 12l1 1M3 13l1-1M12 4l1-1',
  upload: 'M8 10.5v-8M4.8 5.5L8 2.5l3.2 3M2.5 10.5v3h11v-3',
};

export function Icon({ name }: { name: keyof typeof PATHS }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
