import type { Command } from 'commander';
import { addExportCommands } from './export.ts';
import { addImportCommands } from './import.ts';

export function addTransferCommands(program: Command): void {
  addImportCommands(program);
  addExportCommands(program);
}
