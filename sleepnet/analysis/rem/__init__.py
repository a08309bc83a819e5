"""REM against wake without labels."""
