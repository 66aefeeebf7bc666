import { Command } from 'commander';
import { version } from '../version.ts';
import { addBackupCommands } from './backup.ts';
import { addDbCommands } from './db.ts';
import { addDoctorCommand } from './doctor/index.ts';
import { failureLine } from './failure.ts';
import { addScaleLogoCommand } from './scale-logo.ts';
import { addServeCommand } from './serve.ts';
import { addTransferCommands } from './transfer.ts';
import { addUserCommands } from './user.ts';

const program = new Command('earmark')
  .description('A podcast sync server. Settings come from the environment or from .env.')
  .version(version);
addServeCommand(program);
addUserCommands(program);
addBackupCommands(program);
addTransferCommands(program);
addDbCommands(program);
addDoctorCommand(program);
addScaleLogoCommand(program);

program.parseAsync().catch((error: unknown) => {
  console.error(`earmark: ${failureLine(error)}`);
  process.exitCode = 1;
});
