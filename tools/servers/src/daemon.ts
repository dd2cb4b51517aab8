import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { type Home, isRunning, processFile } from './home.ts';
import { hasCode, identify, livePid } from './processes.ts';
import type { Command } from './programs.ts';

const graceMs = 30_000;

export const logFile = (dir: string): string => join(dir, 'server.log');

export async function spawnDaemon({ dir, throwAway }: Home, [program, ...args]: Command): Promise<void> {
  if (existsSync(logFile(dir))) renameSync(logFile(dir), join(dir, 'previous.log'));
  const log = openSync(logFile(dir), 'a');
  const child = spawn(program, args, { cwd: dir, detached: !throwAway, stdio: ['ignore', log, log] });
  closeSync(log);
  // Before any await: a Ctrl-C in between would leave a server that nobody can stop.
  if (child.pid) writeFileSync(processFile(dir), identify(child.pid));
  child.unref();
  await once(child, 'spawn');
}

function signalDaemon(dir: string, signal: NodeJS.Signals): void {
  const pid = livePid(processFile(dir));
  try {
    if (pid) process.kill(pid, signal);
  } catch (error) {
    if (!hasCode(error, 'ESRCH')) throw error;
  }
}

/** Ends the process recorded in this folder and no other, by force if it takes too long. */
export async function endDaemon(dir: string, signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
  signalDaemon(dir, signal);
  const deadline = Date.now() + graceMs;
  while (isRunning(dir)) {
    if (Date.now() > deadline) signalDaemon(dir, 'SIGKILL');
    await pause(25);
  }
  rmSync(processFile(dir), { force: true });
}

/** Kills the server and deletes its folder. Synchronous, so that it can run while this process exits. */
export function discardDaemon(dir: string): void {
  signalDaemon(dir, 'SIGKILL');
  const sleeper = new Int32Array(new SharedArrayBuffer(4));
  const deadline = Date.now() + graceMs;
  while (process.platform === 'linux' && isRunning(dir) && Date.now() < deadline) Atomics.wait(sleeper, 0, 0, 10);
  rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
}
