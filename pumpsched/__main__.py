from pumpsched.cli.main import main

main()
