"""The experiments of Daws, Petrosyan, Tran and Webster, rerun on data that installs with the project."""
