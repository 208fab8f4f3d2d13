// Filled in by the build.
declare const BUILD_VERSION: string | undefined;
declare const BUILD_COMMIT: string | undefined;

export const version = typeof BUILD_VERSION === 'undefined' ? '0.0.0' : BUILD_VERSION;
export const commit = typeof BUILD_COMMIT === 'undefined' ? 'unknown' : BUILD_COMMIT;
