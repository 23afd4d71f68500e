"""Files that cepac writes: results, checkpoints, spreadsheets and copies of scenarios."""
