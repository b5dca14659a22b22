"""Mnemonic screens: YAML files in the `screens` folder of a project."""
