import { Command } from 'commander';
import { codeOf } from '../errors.ts';
import { version } from '../runtime/version.ts';
import { addBackupCommands } from './backup.ts';
import { addDbCommands } from './db.ts';
import { addDoctorCommand } from './doctor/index.ts';
import { addExportCommands } from './export.ts';
import { failureLine } from './failure.ts';
import { addImportCommands } from './import.ts';
import { refuseWithoutDatabase } from './needs-database.ts';
import { addReadImportCommand } from './read-import.ts';
import { addScaleLogoCommand } from './scale-logo.ts';
import { addServeCommand } from './serve.ts';
import { addUserCommands } from './user.ts';

const program = new Command('earmark')
  .description('A podcast sync server. Settings come from the environment or from .env.')
  .version(version)
  .hook('preAction', (_program, command) => refuseWithoutDatabase(command));
addServeCommand(program);
addUserCommands(program);
addBackupCommands(program);
addImportCommands(program);
addExportCommands(program);
addDbCommands(program);
addDoctorCommand(program);
addReadImportCommand(program);
addScaleLogoCommand(program);

// A closed pipe, or a log file on a full disk, must not stop the server.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') process.exitCode = 1;
  });
}

program.parseAsync().catch((error: unknown) => {
  console.error(`earmark: ${failureLine(error)}`);
  process.exitCode = 1;
});
