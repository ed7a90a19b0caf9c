from tmdctl.cli import main

main()
