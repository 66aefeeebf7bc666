import type { Command } from 'commander';
import { loadConfig } from '../../config.ts';
import { wallClock } from '../../context.ts';

const LEVEL_WIDTH = 9;

async function doctor(): Promise<void> {
  const { examine } = await import('./checks.ts');
  for await (const { subject, level, message, fix } of examine(loadConfig(), wallClock())) {
    console.log(`${level.padEnd(LEVEL_WIDTH)}${subject}: ${message}`);
    if (fix) console.log(`${' '.repeat(LEVEL_WIDTH)}Fix: ${fix}`);
    if (level === 'failure') process.exitCode = 1;
  }
}

export function addDoctorCommand(program: Command): void {
  program.command('doctor').description('check the installation, and say how to fix what is wrong').action(doctor);
}
