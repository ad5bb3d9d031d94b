"""The config: a bench, a sample and a plan, as TOML."""

from ivbench.config.loading import example_configs, load_config, parse_config, save_config
from ivbench.config.model import Config
from ivbench.config.problems import InvalidConfig

__all__ = ["Config", "InvalidConfig", "example_configs", "load_config", "parse_config", "save_config"]
