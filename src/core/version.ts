/** Filled in by the build. */
declare const BUILD_INFO: { version: string; commit: string } | undefined;

export const { version, commit } =
  typeof BUILD_INFO === 'undefined' ? { version: '0.0.0', commit: 'unknown' } : BUILD_INFO;
