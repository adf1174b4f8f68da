"""The built-in generators, each of which meets `GeneratorDriver`. It may import `config`."""
