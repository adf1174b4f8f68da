"""The built-in boards, each of which meets `BoardDriver`. It may import `config`."""
