import { execFileSync, spawnSync } from 'node:child_process';
import { chromium } from 'playwright-core';

const findChromium = () => spawnSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).stdout.trim();

/** The system's Chromium, installed with apt if it is missing. Throws if that cannot be done. */
export function launchChromium() {
  if (!findChromium()) {
    const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
    // Another test file may be installing something too.
    const apt = (...args) => execFileSync('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], options);
    apt('update');
    apt('install', '-y', '--no-install-recommends', 'chromium', 'fonts-liberation');
  }
  return chromium.launch({ executablePath: findChromium() });
}
