from logist_cli.cli.main import main

main()
