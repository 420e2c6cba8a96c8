AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: elqrelay, an Oracle Eloqua app that sends through Oracle Responsys

Metadata:
  AWS::CloudFormation::Interface:
    ParameterGroups:
      - Label: {default: The Eloqua app}
        Parameters: [EloquaClientId, EloquaClientSecret, PublicUrl]
      - Label: {default: Operation}
        Parameters: [AlarmEmail, RetentionDays, Architecture, TrustedHosts]
      - Label: {default: For tests; leave these as they are}
        Parameters: [EloquaLoginUrl, TimeScale, WorkerTimeout]

Parameters:
  EloquaClientId:
    Type: String
    Default: ""
    AllowedPattern: '[^"\\\s]*'
    Description: The app's client id. Leave it empty until you have registered the app.
  EloquaClientSecret:
    Type: String
    Default: none  # and not empty, which `sam deploy --guided` will not take for a hidden value
    NoEcho: true
    AllowedPattern: '[^"\\\s]*'
    Description: The app's client secret, or none until you have one. After a change, the old one is accepted for a day.
  PublicUrl:
    Type: String
    Default: ""
    AllowedPattern: "(https?://[^?# ]+)?"
    Description: The address that Eloqua calls, if you map a custom domain to the API.
  AlarmEmail:
    Type: String
    Default: ""
    Description: An address to tell about alarms. It gets a request to confirm.
  RetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [14, 30, 60, 90, 180, 365]
    Description: How long records, outcomes and logs are kept.
  Architecture:
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
    Description: The functions' processor.
  TrustedHosts:
    Type: String
    Default: ""
    Description: Hosts besides Oracle's that may be sent credentials, separated by commas.
  EloquaLoginUrl:
    Type: String
    Default: https://login.eloqua.com
    Description: Eloqua's login host.
  TimeScale:
    Type: Number
    Default: 1
    MinValue: 0.001
    MaxValue: 1
    Description: Multiplies every backoff, poll interval, rate window and maximum age.
  WorkerTimeout:
    Type: String
    Default: "120"
    AllowedValues: ["10", "30", "120"]
    Description: The seconds that a background function may run.

Mappings:
  ByTimeout:  # six times the timeout, as Lambda asks of a queue that it reads
    "10": {Visibility: 60}
    "30": {Visibility: 180}
    "120": {Visibility: 720}

Conditions:
  OnArm: !Equals [!Ref Architecture, arm64]
  OnX86: !Not [!Condition OnArm]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasPublicUrl: !Not [!Equals [!Ref PublicUrl, ""]]

Globals:
  Function:
    Runtime: python3.13
    Handler: app.handler
    Architectures: [!Ref Architecture]
    MemorySize: 512
    Timeout: !Ref WorkerTimeout
    Layers:
      - !If [OnArm, !Ref SharedLayerArm, !Ref SharedLayerX86]
      - !If [OnArm, !Ref ServicesLayerArm, !Ref ServicesLayerX86]
    LoggingConfig: {LogGroup: !Ref Logs}
    RecursiveLoop: Allow  # a lane wakes itself, and an export queues its own pages
    Environment:
      Variables:
        STACK_NAME: !Ref AWS::StackName
        POWERTOOLS_LOG_LEVEL: INFO
        TABLE: !Ref Table
        BUCKET: !Ref Bucket
        KEY: !GetAtt Key.Arn
        SECRET: !GetAtt ClientSecret.Id
        EVENT_BUS: !Ref EventBus
        STATE_MACHINE: !Sub arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:stateMachine:${AWS::StackName}-syncs
        INTAKE_QUEUE: !Ref IntakeQueue
        RESPONSYS_QUEUE: !Ref ResponsysQueue
        SERVICE_QUEUE: !Ref ServiceQueue
        FIREHOSE_QUEUE: !Ref FirehoseQueue
        FEED_QUEUE: !Ref FeedQueue
        CLIENT_ID: !Ref EloquaClientId
        PUBLIC_URL: !Ref PublicUrl
        ELOQUA_LOGIN_URL: !Ref EloquaLoginUrl
        ELQRELAY_TRUSTED_HOSTS: !Ref TrustedHosts
        RETENTION_DAYS: !Ref RetentionDays
        TIME_SCALE: !Ref TimeScale
        WORKER_TIMEOUT: !Ref WorkerTimeout

Resources:
  # ---- Code ------------------------------------------------------------------------------------

  # `sam build` makes both pairs, so no deployment can get layers built for the other processor.
  SharedLayerArm:
    Type: AWS::Serverless::LayerVersion
    Condition: OnArm
    Metadata: {BuildMethod: makefile, BuildArchitecture: arm64}
    Properties: {ContentUri: layers/shared, CompatibleArchitectures: [arm64], RetentionPolicy: Delete}
  ServicesLayerArm:
    Type: AWS::Serverless::LayerVersion
    Condition: OnArm
    Metadata: {BuildMethod: makefile, BuildArchitecture: arm64}
    Properties: {ContentUri: layers/services, CompatibleArchitectures: [arm64], RetentionPolicy: Delete}

  SharedLayerX86:
    Type: AWS::Serverless::LayerVersion
    Condition: OnX86
    Metadata: {BuildMethod: makefile, BuildArchitecture: x86_64}
    Properties: {ContentUri: layers/shared, CompatibleArchitectures: [x86_64], RetentionPolicy: Delete}
  ServicesLayerX86:
    Type: AWS::Serverless::LayerVersion
    Condition: OnX86
    Metadata: {BuildMethod: makefile, BuildArchitecture: x86_64}
    Properties: {ContentUri: layers/services, CompatibleArchitectures: [x86_64], RetentionPolicy: Delete}

  # ---- Storage, which outlives the stack -------------------------------------------------------

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: listing, AttributeType: S}
        - {AttributeName: due, AttributeType: "N"}
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      GlobalSecondaryIndexes:
        - IndexName: due  # installs and open pages, for the sweep
          KeySchema: [{AttributeName: listing, KeyType: HASH}, {AttributeName: due, KeyType: RANGE}]
          Projection: {ProjectionType: KEYS_ONLY}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}
      SSESpecification: {SSEEnabled: true}

  Bucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration: [{ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}}]
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}
      LifecycleConfiguration:
        Rules: [{Status: Enabled, ExpirationInDays: !Ref RetentionDays}]

  Key:
    Type: AWS::KMS::Key
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Seals the tokens and passwords of ${AWS::StackName}
      EnableKeyRotation: true

  Logs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties: {RetentionInDays: !Ref RetentionDays}

  ClientSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      SecretString: !Sub '{"client_id": "${EloquaClientId}", "client_secret": "${EloquaClientSecret}"}'

  EventBus:
    Type: AWS::Events::EventBus
    Properties: {Name: !Ref AWS::StackName}

  # ---- Queues, each with its dead letters and their alarm --------------------------------------

  IntakeQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt IntakeDeadLetters.Arn, maxReceiveCount: 14}
  IntakeDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  IntakeDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Intake messages have been dead-lettered. Runbook: Dead letters."
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt IntakeDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  ResponsysQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ResponsysDeadLetters.Arn, maxReceiveCount: 14}
  ResponsysDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  ResponsysDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Responsys messages have been dead-lettered. Runbook: Dead letters."
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt ResponsysDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  ServiceQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ServiceDeadLetters.Arn, maxReceiveCount: 14}
  ServiceDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  ServiceDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Service messages have been dead-lettered. Runbook: Dead letters."
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt ServiceDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  FirehoseQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt FirehoseDeadLetters.Arn, maxReceiveCount: 14}
  FirehoseDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  FirehoseDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Firehose messages have been dead-lettered. Runbook: Dead letters."
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt FirehoseDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  FeedQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt FeedDeadLetters.Arn, maxReceiveCount: 14}
  FeedDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  FeedDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Feed messages have been dead-lettered. Runbook: Dead letters."
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt FeedDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  SendQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt SendDeadLetters.Arn, maxReceiveCount: 14}
  SendDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  SendDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Send messages have been dead-lettered. Runbook: Dead letters."
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt SendDeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  # ---- Grants, which the functions' roles are made of ------------------------------------------

  Log:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [logs:CreateLogStream, logs:PutLogEvents]
            Resource: !GetAtt Logs.Arn

  AddItems:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:PutItem]
            Resource: !GetAtt Table.Arn

  UseTable:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
            Resource: !GetAtt Table.Arn

  ReadObjects:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:GetObject, s3:ListBucket]  # without the second, a missing object is a 403
            Resource: [!GetAtt Bucket.Arn, !Sub "${Bucket.Arn}/*"]

  WriteObjects:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: s3:PutObject
            Resource: !Sub ${Bucket.Arn}/*

  Erase:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: dynamodb:BatchWriteItem
            Resource: !GetAtt Table.Arn
          - Effect: Allow
            Action: [s3:ListBucket, s3:DeleteObject]
            Resource: [!GetAtt Bucket.Arn, !Sub "${Bucket.Arn}/*"]

  CheckSignatures:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: secretsmanager:GetSecretValue
            Resource: !GetAtt ClientSecret.Id

  CallVendors:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: secretsmanager:GetSecretValue
            Resource: !GetAtt ClientSecret.Id
          - Effect: Allow
            Action: [kms:Encrypt, kms:Decrypt]
            Resource: !GetAtt Key.Arn

  QueuePages:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sqs:SendMessage
            Resource: !GetAtt IntakeQueue.Arn

  StartRuns:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: states:StartExecution
            Resource: !Sub arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:stateMachine:${AWS::StackName}-syncs

  WakeLanes:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sqs:SendMessage
            Resource: [!GetAtt ResponsysQueue.Arn, !GetAtt ServiceQueue.Arn]
  Publish:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: events:PutEvents
            Resource: !GetAtt EventBus.Arn

  # ---- What Eloqua and browsers call -----------------------------------------------------------

  Api:
    Type: AWS::Serverless::HttpApi  # its $default stage keeps the raw query, which is what is signed
    Properties:
      # The functions check Eloqua's signature. With no Auth, SAM's guide asks about every route.
      Auth: {EnableIamAuthorizer: false}

  Notify:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/notify
      Role: !GetAtt NotifyRole.Arn
      Environment: {Variables: {RENDER_FUNCTION: !Ref Render}}
      Timeout: 29
      Events:
        Notify: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/notify"}}
  NotifyRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref CheckSignatures, !Ref AddItems, !Ref WriteObjects, !Ref QueuePages]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !GetAtt Render.Arn

  Render:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/render
      Role: !GetAtt RenderRole.Arn
      Timeout: 12
  RenderRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref CallVendors]

  Firehose:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/firehose
      Role: !GetAtt FirehoseRole.Arn
      Timeout: 29
      Events:
        Firehose: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /firehose}}
  FirehoseRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref CheckSignatures, !Ref AddItems, !Ref WriteObjects]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FirehoseQueue.Arn

  Lifecycle:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/lifecycle
      Role: !GetAtt LifecycleRole.Arn
      Timeout: 29
      Events:
        Enable: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /app/enable}}
        EnableByGet: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /app/enable}}
        Callback: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /app/oauth/callback}}
        Status: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /app/status}}
        Uninstall: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: /app/uninstall}}
        Create: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/create"}}
        Copy: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/copy"}}
        Delete: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: DELETE, Path: "/services/{service}/delete"}}
  LifecycleRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref CallVendors, !Ref Erase, !Ref StartRuns]

  Pages:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/pages
      Role: !GetAtt PagesRole.Arn
      Timeout: 29
      Events:
        App: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /app/configure}}
        AppForm: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /app/configure}}
        Step: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: "/services/{service}/configure"}}
        StepForm: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/configure"}}
        Menu: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: "/services/{service}/open"}}
        Icon: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: "/icons/{name}"}}
  PagesRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref CallVendors, !Ref ReadObjects, !Ref WriteObjects]

  # ---- The way of a page -----------------------------------------------------------------------

  Intake:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/intake
      Role: !GetAtt IntakeRole.Arn
      Environment: {Variables: {SOURCE_QUEUE: !Ref IntakeQueue, DEAD_LETTER_QUEUE: !Ref IntakeDeadLetters}}
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt IntakeQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 10}
  IntakeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref ReadObjects, !Ref WriteObjects, !Ref QueuePages, !Ref WakeLanes, !Ref StartRuns]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: !GetAtt IntakeQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt IntakeDeadLetters.Arn

  ResponsysTrigger:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/responsys_trigger
      Role: !GetAtt ResponsysTriggerRole.Arn
      Environment: {Variables: {SOURCE_QUEUE: !Ref ResponsysQueue, DEAD_LETTER_QUEUE: !Ref ResponsysDeadLetters}}
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt ResponsysQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 100}
  ResponsysTriggerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref ReadObjects, !Ref WriteObjects, !Ref CallVendors, !Ref StartRuns, !Ref Publish]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes, sqs:SendMessage]
                Resource: !GetAtt ResponsysQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt ResponsysDeadLetters.Arn

  ServiceWorker:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/service_worker
      Role: !GetAtt ServiceWorkerRole.Arn
      Environment: {Variables: {SOURCE_QUEUE: !Ref ServiceQueue, DEAD_LETTER_QUEUE: !Ref ServiceDeadLetters}}
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt ServiceQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 100}
  ServiceWorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref ReadObjects, !Ref WriteObjects, !Ref CallVendors, !Ref StartRuns]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes, sqs:SendMessage]
                Resource: !GetAtt ServiceQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt ServiceDeadLetters.Arn

  SyncMachine:
    Type: AWS::Serverless::StateMachine
    Properties:
      Name: !Sub ${AWS::StackName}-syncs
      DefinitionUri: statemachines/syncs.asl.json
      DefinitionSubstitutions: {SyncPollerArn: !GetAtt SyncPoller.Arn}
      Policies:
        - Statement:
            - {Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt SyncPoller.Arn}

  SyncPoller:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/sync_poller
      Role: !GetAtt SyncPollerRole.Arn
  SyncPollerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref ReadObjects, !Ref WriteObjects, !Ref CallVendors, !Ref StartRuns, !Ref QueuePages]

  # ---- Other ways in ---------------------------------------------------------------------------

  FirehoseWorker:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/firehose_worker
      Role: !GetAtt FirehoseWorkerRole.Arn
      Environment: {Variables: {SOURCE_QUEUE: !Ref FirehoseQueue, DEAD_LETTER_QUEUE: !Ref FirehoseDeadLetters}}
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt FirehoseQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 20}
  FirehoseWorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref ReadObjects, !Ref CallVendors, !Ref Publish]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes, sqs:SendMessage]
                Resource: !GetAtt FirehoseQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FirehoseDeadLetters.Arn

  FeedIntake:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/feed_intake
      Role: !GetAtt FeedIntakeRole.Arn
      Environment: {Variables: {SOURCE_QUEUE: !Ref FeedQueue, DEAD_LETTER_QUEUE: !Ref FeedDeadLetters}}
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt FeedQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 10}
  FeedIntakeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref WriteObjects, !Ref CallVendors, !Ref QueuePages]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: !GetAtt FeedQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FeedDeadLetters.Arn

  SendIntake:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/send_intake
      Role: !GetAtt SendIntakeRole.Arn
      Environment: {Variables: {SOURCE_QUEUE: !Ref SendQueue, DEAD_LETTER_QUEUE: !Ref SendDeadLetters}}
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt SendQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 10}
  SendIntakeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref ReadObjects, !Ref WriteObjects, !Ref WakeLanes]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: !GetAtt SendQueue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt SendDeadLetters.Arn

  Sweep:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/sweep
      Role: !GetAtt SweepRole.Arn
      Events:
        Schedule: {Type: Schedule, Properties: {Schedule: rate(5 minutes)}}
  SweepRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref Log, !Ref UseTable, !Ref ReadObjects, !Ref CallVendors, !Ref Erase, !Ref QueuePages, !Ref WakeLanes, !Ref StartRuns]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: dynamodb:Query
                Resource: !Sub ${Table.Arn}/index/due
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FeedQueue.Arn

  # ---- Watching --------------------------------------------------------------------------------

  Alarms:
    Type: AWS::SNS::Topic
  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref Alarms, Protocol: email, Endpoint: !Ref AlarmEmail}

  StalledAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Pages have stopped moving, or the sweep has. Runbook: Stalled work."
      Namespace: elqrelay
      MetricName: StalledPages
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 1800
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref Alarms]

  UnknownAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Some records may or may not have been sent. Runbook: Unknown outcomes."
      Namespace: elqrelay
      MetricName: RecordsUnknown
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  UnreportedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Eloqua would not take some outcomes. Runbook: Unreported outcomes."
      Namespace: elqrelay
      MetricName: UnreportedPages
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  CredentialsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "An install's credentials are missing or refused. Runbook: Lost credentials."
      Namespace: elqrelay
      MetricName: CredentialsLost
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  # Eloqua shuts the app down when a quarter of over 100 calls in five minutes fail. That takes
  # 26 failures, so one of these two has gone off well before.
  RefusedCallsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Calls are being refused. Runbook: Failing calls."
      Namespace: AWS/ApiGateway
      MetricName: 4xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]
  FailedCallsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: "Calls are failing. Runbook: Failing calls."
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Alarms]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 12, "properties": {"title": "Records by outcome", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["elqrelay", "RecordsDone", "service", "${AWS::StackName}"],
            ["elqrelay", "RecordsSuppressed", "service", "${AWS::StackName}"],
            ["elqrelay", "RecordsRejected", "service", "${AWS::StackName}"],
            ["elqrelay", "RecordsUnknown", "service", "${AWS::StackName}"],
            ["elqrelay", "RecordsMisconfigured", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Trouble", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["elqrelay", "StalledPages", "service", "${AWS::StackName}"],
            ["elqrelay", "UnreportedPages", "service", "${AWS::StackName}"],
            ["elqrelay", "CredentialsLost", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Calls from Eloqua", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/ApiGateway", "Count", "ApiId", "${Api}"],
            ["AWS/ApiGateway", "4xx", "ApiId", "${Api}"],
            ["AWS/ApiGateway", "5xx", "ApiId", "${Api}"]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Dead letters", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${IntakeDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${ResponsysDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${ServiceDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${FirehoseDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${FeedDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${SendDeadLetters.QueueName}"]]}}]}

Outputs:
  BaseUrl:
    Description: The address that Eloqua calls. elqrelay registration gives the whole URLs.
    Value: !If [HasPublicUrl, !Ref PublicUrl, !Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}"]
  SendQueueUrl:
    Description: Takes sends that need no Eloqua campaign.
    Value: !Ref SendQueue
  FeedQueueUrl:
    Description: Takes records for feeders.
    Value: !Ref FeedQueue
  EventBusName:
    Description: Carries asset changes and the results of queued sends.
    Value: !Ref EventBus
  AlarmTopicArn:
    Description: Every alarm is published here.
    Value: !Ref Alarms
  LogGroupName:
    Description: Every function logs here.
    Value: !Ref Logs
